#include "compile/regions.h"

#include <fmt/core.h>

#include <algorithm>

#include "compile/surfaces.h"
#include "model/kinematics.h"
#include "task/task.h"

namespace dexplan {
namespace {

std::string_view own_name(const Model& model, const Link& link) {
  return std::string_view(link.name).substr(model.instances[link.instance].name.size() + 1);
}

bool has_shapes(const Model& model, int instance, int body) {
  return std::ranges::any_of(model.geoms, [&](const Geom& geom) {
    return geom.body == body && model.links[geom.link].instance == instance;
  });
}

/// A model's first link that its file has; if `moving`, the first such that moves, or else -1.
int first_link(const Model& model, int instance, bool moving) {
  for (int l = 0; l < std::ssize(model.links); ++l) {
    const Link& link = model.links[l];
    if (link.instance == instance && !link.made_up && (!moving || link.body > 0)) return l;
  }
  return -1;
}

/// By its whole name, or by its own if no other model's link has that.
/// @param instance That it must be of, or -1 for any.
int named_link(const Model& model, const Given<std::string>& name, int instance) {
  Names known;
  Names alike;
  int found = -1;
  for (int i = 0; i < std::ssize(model.instances) && instance < 0; ++i)
    known.push_back(model.instances[i].name);
  for (int l = 0; l < std::ssize(model.links); ++l) {
    const Link& link = model.links[l];
    if (link.made_up || (instance >= 0 && link.instance != instance)) continue;
    if (link.name == name.value) return l;
    known.emplace_back(instance < 0 ? link.name : own_name(model, link));
    if (own_name(model, link) != name.value) continue;
    found = l;
    alike.push_back(link.name);
  }
  if (alike.size() == 1) return found;
  if (!alike.empty()) {
    throw InputError(name.source, "several models have a link named " + quote(name.value),
                     "use one of: " + join(alike));
  }
  throw InputError(name.source,
                   instance < 0
                       ? "no model, link or site is named " + quote(name.value)
                       : fmt::format("model {} has no link or site named {}",
                                     quote(model.instances[instance].name), quote(name.value)),
                   suggest(name.value, known));
}

/// Fills in the anchor and its geoms. Those of a model are all that are rigid with its first.
void find_anchor(const Model& model, GivenRegion& given) {
  const auto named = std::ranges::find(model.instances, given.anchor.value, &Instance::name);
  const bool whole = named != model.instances.end();
  const int instance = static_cast<int>(named - model.instances.begin());
  int& anchor = given.region.anchor;
  anchor = whole ? first_link(model, instance, false) : -1;
  if (anchor < 0) anchor = named_link(model, given.anchor, -1);
  for (int l = anchor;
       whole && given.region.kind != Region::Kind::kPose && l < std::ssize(model.links) &&
       !has_shapes(model, instance, model.links[anchor].body);
       ++l) {
    if (model.links[l].instance == instance) anchor = l;
  }
  const Link& link = model.links[anchor];
  for (int g = 0; g < std::ssize(model.geoms); ++g) {
    const Geom& geom = model.geoms[g];
    if (whole ? geom.body == link.body && model.links[geom.link].instance == instance
              : geom.link == anchor)
      given.geoms.push_back(g);
  }
  if (link.instance == given.region.instance(model) && link.body > 0) {
    throw InputError(given.anchor.source,
                     quote(given.anchor.value) + " is part of the object itself",
                     "name another model or link, or give values to the object's joints");
  }
}

/// Takes x, y, z, position and any rotation out of an aim.
void take_pose(AimSpec& aim, Region& region) {
  Extent box{Range::all(), Range::all(), Range::all()};
  for (int i = 0; i < 3 && aim.pose.position; ++i)
    box[i] = {aim.pose.position->value[i], aim.pose.position->value[i]};
  if (aim.pose.rotation) region.R_GF = to_matrix(aim.pose.rotation->value);
  const auto take = [&](const std::string& key, const Range& range, const Source& source) {
    const std::size_t axis = key.size() == 1 ? std::string_view("xyz").find(key) : 3;
    if (axis > 2 && key != "yaw") return false;
    if (axis > 2 ? region.R_GF.has_value() : box[axis] != Range::all())
      throw InputError(source, "the goal gives " + quote(key) + " twice", "keep one of the two");
    if (axis <= 2) {
      box[axis] = range;
    } else if (range.width() == 0) {
      region.R_GF = from_rpy({0, 0, range.lower});
    } else {
      throw InputError(source, "the yaw of a frame takes no range",
                       "give its middle, and half its width as `tolerance: {angle: ...}`");
    }
    return true;
  };
  std::erase_if(aim.pose.joints, [&](const auto& j) {
    return take(j.joint, {j.value, j.value}, j.source);
  });
  std::erase_if(aim.ranges, [&](const auto& j) { return take(j.joint, j.value, j.source); });
  aim.pose.position.reset();
  aim.pose.rotation.reset();
  region.boxes = {box};
}

/// Aims the displacements that can bring an object into a region. A loose one need not turn to get
/// somewhere.
void aim_region(const Model& model, const Region& region, Goal& goal) {
  const bool turns = region.R_GF || !is_loose(model, region.instance(model));
  const bool shifts = region.kind != Region::Kind::kPose ||
                      region.boxes[0] != Extent{Range::all(), Range::all(), Range::all()};
  for (int b = model.links[region.link].body; b > 0; b = model.bodies[b].parent) {
    const Body& body = model.bodies[b];
    for (int v = body.iv; v < body.iv + joint_size(body) && v < model.nv_objects(); ++v) {
      if (goal.aimed[v] || !(model.dofs[v].angular() ? turns : shifts)) continue;
      goal.aimed[v] = true;
      goal.slack[v] = kInfinity;
    }
  }
  goal.regions.push_back(region);
}

/// @param q Has the anchor the way up that it is to end.
void find_boxes(const Model& model, std::span<const double> q, GivenRegion& given) {
  Region& region = given.region;
  const std::string name = quote(given.anchor.value);
  if (given.geoms.empty()) {
    throw InputError(given.anchor.source, name + " has no collision shapes",
                     "name something that has, or give a pose with 'relative_to'");
  }
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, q, X_WB);
  const Link& anchor = model.links[region.anchor];
  const Vec3 up =
      norm(model.dynamics.gravity) > 0 ? -normalized(model.dynamics.gravity) : Vec3{0, 0, 1};
  const Pose X_BG{upright_axes(model, given.geoms, transpose_times(X_WB[anchor.body].R, up)), {}};
  region.X_AG = inverse(anchor.X_BL) * X_BG;
  double thickness = 0;
  for (const Geom& geom : model.geoms) {
    const Vec3& half = geom.shape.half_size;
    if (geom.body == model.links[region.link].body)
      thickness = std::max(thickness, 2 * std::min({half.x, half.y, half.z}));
  }
  if (thickness == 0) {
    throw InputError(given.anchor.source,
                     quote(model.links[region.link].name) + " has no collision shapes to rest on",
                     "give it some, or name another link with 'frame'");
  }
  const bool on = region.kind == Region::Kind::kOn;
  region.boxes = on ? find_surfaces(model, given.geoms, X_BG, thickness)
                    : find_hollows(model, given.geoms, X_BG);
  if (!region.boxes.empty()) return;
  throw InputError(given.anchor.source,
                   name + (on ? " has no level surface" : " has no hollow to put anything in"),
                   on ? "give a pose with 'relative_to'"
                      : "use 'on'; or if it is an MJCF mesh, give its model `convex: false`");
}

}  // namespace

void take_regions(const Model& model, int instance, AimSpec& aim,
                  std::vector<GivenRegion>& regions) {
  const auto& any =
      aim.frame ? aim.frame : (aim.relative_to ? aim.relative_to : (aim.on ? aim.on : aim.in));
  if (!any) return;
  if (model.instances[instance].role != Role::kObject) {
    throw InputError(any->source, quote(model.instances[instance].name) + " is not an object",
                     "give a robot values or ranges for its joints");
  }
  const int link =
      aim.frame ? named_link(model, *aim.frame, instance) : first_link(model, instance, true);
  if (link < 0 || model.links[link].body == 0) {
    throw InputError(any->source, quote(aim.frame ? aim.frame->value : aim.name) + " cannot move",
                     "give the object a base, or name a link that one of its joints moves");
  }
  for (const auto& [kind, name] :
       {std::pair{Region::Kind::kOn, aim.on}, {Region::Kind::kIn, aim.in}}) {
    if (!name) continue;
    find_anchor(model, regions.emplace_back(
                           GivenRegion{.region = {.kind = kind, .link = link}, .anchor = *name}));
  }
  if (!aim.frame && !aim.relative_to) return;
  GivenRegion given{.region = {.link = link}, .anchor = aim.relative_to.value_or(*any)};
  if (aim.relative_to) find_anchor(model, given);
  take_pose(aim, given.region);
  if (given.region.R_GF ||
      given.region.boxes[0] != Extent{Range::all(), Range::all(), Range::all()}) {
    regions.push_back(std::move(given));
  } else if (aim.relative_to || (!aim.on && !aim.in)) {
    throw InputError(given.anchor.source, "the goal names a frame, but gives no pose for it",
                     "add any of x, y, z, position and a rotation");
  }
}

void add_regions(const Model& model, std::span<const double> start,
                 std::vector<GivenRegion> regions, Goal& goal) {
  const auto waits = [&](const GivenRegion& given) {
    if (given.region.anchor < 0 || model.links[given.region.anchor].body == 0) return false;
    return std::ranges::any_of(regions, [&](const GivenRegion& other) {
      return other.region.instance(model) == model.links[given.region.anchor].instance;
    });
  };
  while (!regions.empty()) {
    const auto next = std::ranges::find_if_not(regions, waits);
    if (next == regions.end()) {
      throw InputError(regions.front().anchor.source,
                       "the goal places objects by each other, in a circle",
                       "give one of them a goal that does not name the others");
    }
    if (next->region.kind != Region::Kind::kPose)
      find_boxes(model, goal.nearest(model, start), *next);
    aim_region(model, next->region, goal);
    regions.erase(next);
  }
  if (!goal.regions.empty()) goal.rebase(model, start);
}

}  // namespace dexplan
