#include "compile/entry.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "compile/actuators.h"
#include "compile/joints.h"
#include "compile/linkages.h"
#include "geometry/bounds.h"
#include "spec/subtrees.h"
#include "spec/welds.h"

namespace dexplan {
namespace {

bool has_joints_below(Description model, const std::string& link) {
  take_body(model, link, false);
  return std::ranges::any_of(model.joints, &JointSpec::has_axis);
}

Names free_links(const Description& model) {
  Names links;
  for (const JointSpec& joint : model.joints) {
    if (joint.type == JointType::kFree) links.push_back(joint.child);
  }
  return links;
}

/// The body that the entry stands for: the one that it names, or an object file's only free one.
std::optional<std::string> chosen_body(const Entry& entry) {
  const ModelSpec& spec = *entry.spec;
  if (spec.body) {
    const auto& [name, source] = *spec.body;
    const Names known = link_names(entry.description);
    if (std::ranges::count(known, name) > 0) return name;
    throw InputError(source, "the model has no body named " + quote(name), suggest(name, known));
  }
  const Names loose = free_links(entry.description);
  if (spec.role != Role::kObject || loose.empty()) return std::nullopt;
  if (loose.size() == 1) return loose.front();
  throw InputError(
      spec.source,
      fmt::format("object {} has several free bodies: {}", quote(spec.name), join(loose)),
      "make each an object of its own, with `body: NAME`");
}

/// Takes the chosen body out of its file, and leaves no free joint.
void choose_bodies(Entry& entry, const Conventions& conventions) {
  Description& model = entry.description;
  if (const std::optional<std::string> body = chosen_body(entry)) {
    entry.free =
        entry.spec->role == Role::kObject && std::ranges::count(free_links(model), *body) > 0;
    const std::size_t before = link_names(model).size();
    entry.X_AM = take_body(model, *body, conventions.keeps_own_joints && !entry.spec->base);
    if (const std::size_t rest = before - link_names(model).size(); rest > 0) {
      model.notes.push_back(fmt::format("took body {}, and left out the file's {} other link{}",
                                        quote(*body), rest, rest == 1 ? "" : "s"));
    }
  }
  const bool jointed = std::ranges::any_of(model.joints, &JointSpec::has_axis);
  for (Names loose = free_links(model); !loose.empty(); loose = free_links(model)) {
    const std::string& link = loose.front();
    if (entry.spec->role == Role::kRobot && jointed && !has_joints_below(model, link)) {
      remove_body(model, link);
      model.notes.push_back(fmt::format(
          "left out free body {}; an object can take it with `body: {}`", quote(link), link));
    } else {
      std::ranges::find(model.joints, link, &JointSpec::child)->type = JointType::kFixed;
      model.notes.push_back(fmt::format("welded free body {} where the file puts it", quote(link)));
    }
  }
}

void add_base(Entry& entry) {
  const ModelSpec& spec = *entry.spec;
  if (spec.pose || spec.attach) entry.X_AM = spec.pose.value_or(Pose{});
  if (spec.base || spec.attach) entry.free = spec.base && spec.base->value.free;
  if (!spec.base) return;
  const auto& [base, source] = *spec.base;
  if (entry.free && spec.role != Role::kObject) {
    throw InputError(source, "only an object can have a free base",
                     spec.role == Role::kRobot
                         ? "give the robot `base: [x, y, z, yaw, pitch, roll]`"
                         : "place the obstacle with 'pose', or make it an object");
  }
  if (entry.free && spec.attach)
    throw InputError(source, "a free base cannot be attached", "remove one");
  if (base.joints.empty()) return;

  Description& model = entry.description;
  const std::string root = model.links[walk_tree(model).front().child].name;
  model.add_link({.name = "(base)", .source = source, .made_up = true});
  model.add_joints(
      {.source = source, .parent = "(base)", .child = root, .X_JC = {entry.X_AM.R, {}}},
      base.joints);
  entry.X_AM.R = {};
  walk_tree(model);  // Refuses a base joint that has another joint's name.
}

/// A file's ground plane cannot come along with a model that moves.
void remove_planes(Description& model) {
  for (LinkSpec& link : model.links) {
    if (std::erase_if(link.collisions, [](const auto& c) { return c.geometry.plane; }) == 0)
      continue;
    link.lacks_visuals = true;
    model.notes.push_back(
        fmt::format("left out the plane of link {}, as the model's base moves", quote(link.name)));
  }
}

std::map<std::string, double> locked_positions(Entry& entry, const Conventions& conventions) {
  const ModelSpec& spec = *entry.spec;
  Description& model = entry.description;
  std::map<std::string, double> positions;
  const auto lock = [&](const JointSpec& joint, const PoseSpec& pose) {
    const double lower = std::min(joint.lower, joint.upper);
    positions[joint.name] =
        given_position(model, joint, pose, spec.name).value_or(std::clamp(0.0, lower, joint.upper));
  };
  for (const JointSpec& joint : model.joints) {
    if (joint.has_axis() && !joint.mimic && spec.role == Role::kObstacle) lock(joint, spec.start);
  }
  for (const auto& [name, value, source] : spec.locks) {
    const JointSpec& joint = named_joint(model, name, source);
    const auto start = std::ranges::find(spec.start.joints, name, &ForJoint<double>::joint);
    if (value && start != spec.start.joints.end() && start->value != *value) {
      throw InputError(start->source, fmt::format("joint {} is locked at {}", quote(name), *value),
                       "remove it from the start");
    }
    lock(conventions.real_actuators ? named_joint(model, coordinate_of(joint), source) : joint,
         value ? PoseSpec{.joints = {{name, *value, source}}} : spec.start);
  }
  return positions;
}

void override_shapes(Entry& entry) {
  const ModelSpec& spec = *entry.spec;
  for (LinkSpec& link : entry.description.links) {
    for (CollisionSpec& collision : link.collisions) {
      collision.friction = spec.friction.value_or(collision.friction);
      GeometrySpec& geometry = collision.geometry;
      geometry.convex = geometry.convex || spec.convex.value_or(collision.hull_in_mujoco);
    }
  }
}

/// Warns of meshes so large that they are unlikely to be in metres.
void check_mesh_units(Entry& entry) {
  const double largest = entry.spec->role == Role::kObstacle ? 30 : 3;  // [m]
  std::set<std::string> seen;
  for (const LinkSpec& link : entry.description.links) {
    for (const CollisionSpec& collision : link.collisions) {
      const GeometrySpec& geometry = collision.geometry;
      if (geometry.file.empty() || !geometry.mesh || !seen.insert(geometry.file).second) continue;
      const Bounds box = bounds_of(geometry.mesh->vertices);
      const Vec3 size = box.upper - box.lower;
      if (std::max({size.x, size.y, size.z}) <= largest) continue;
      entry.description.warnings.push_back(fmt::format(
          "mesh {} measures {:.4g} x {:.4g} x {:.4g} m; if it is in millimetres, give "
          "it `scale: 0.001`",
          quote(std::filesystem::path(geometry.file).filename().string()), size.x, size.y, size.z));
    }
  }
}

void report(const Entry& entry, Remarks& remarks) {
  const Description& model = entry.description;
  const std::string prefix = entry.spec->name + ": ";
  for (const std::string& note : model.notes) remarks.notes.push_back(prefix + note);
  for (const std::string& warning : model.warnings) remarks.warn(prefix + warning);
  if (!model.ignored.empty()) {
    remarks.notes.push_back(prefix + "ignored " +
                            join({model.ignored.begin(), model.ignored.end()}));
  }
  if (!model.missing_meshes.empty()) {
    remarks.notes.push_back(prefix +
                            "collision shapes are drawn for visual meshes that cannot be read: " +
                            join({model.missing_meshes.begin(), model.missing_meshes.end()}, 4));
  }
  const auto shapeless = [](const LinkSpec& link) { return link.collisions.empty(); };
  if (!entry.spec->in_world && std::ranges::all_of(model.links, shapeless)) {
    remarks.warn(prefix + "the model has no collision shapes, so it touches nothing");
  }
}

void refuse_robot_settings(const ModelSpec& spec) {
  for (const auto& [setting, what] : {std::pair{&spec.stiffness, "a stiffness"},
                                      {&spec.max_effort, "a limit on effort"},
                                      {&spec.max_speed, "a limit on speed"},
                                      {&spec.max_acceleration, "a limit on acceleration"}}) {
    if (!*setting) continue;
    throw InputError(setting->source(), fmt::format("only a robot has {}", what),
                     "remove it, or move the model to 'robots'");
  }
}

}  // namespace

Entry make_entry(const ModelSpec& spec, const Conventions& conventions, Remarks& remarks) {
  Entry entry{.spec = &spec, .description = spec.description};
  Description& model = entry.description;
  const bool has_actuators =
      std::ranges::count(model.actuators, false, &ActuatorSpec::by_mocap) > 0;
  walk_tree(model);
  resolve_welds(model);
  couple_tendons(model, conventions);
  check_joints(model);
  choose_bodies(entry, conventions);
  if (conventions.real_actuators || !model.loops.empty()) lead_by_driven_joints(model);
  close_linkages(model);
  add_base(entry);
  if (entry.free || (spec.base && !spec.base->value.joints.empty()) || spec.attach)
    remove_planes(model);
  override_shapes(entry);
  entry.locked = lock_joints(model, locked_positions(entry, conventions));
  if (spec.role == Role::kRobot) {
    assign_actuators(entry, has_actuators, conventions);
  } else {
    refuse_robot_settings(spec);
    if (!model.actuators.empty()) model.ignored.insert("its actuators, as it is no robot");
  }
  const auto is_lifted = [](const LinkSpec& link) { return link.compensation != 0; };
  if (spec.role == Role::kObject && std::ranges::any_of(model.links, is_lifted)) {
    model.ignored.insert("gravity compensation");
  }
  check_mesh_units(entry);
  report(entry, remarks);
  return entry;
}

}  // namespace dexplan
