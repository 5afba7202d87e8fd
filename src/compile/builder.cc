#include "compile/builder.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "base/budget.h"
#include "base/limits.h"
#include "base/parallel.h"
#include "compile/pairs.h"
#include "geometry/decompose.h"
#include "geometry/hull.h"
#include "geometry/position_limit.h"
#include "geometry/simplify.h"

namespace dexplan {
namespace {

/// A frame that is fixed in a body.
struct BodyFrame {
  int body = 0;
  Pose X_BF;

  BodyFrame operator*(const Pose& X_FG) const { return {body, X_BF * X_FG}; }
};

/// The shape with its faces moved outward [m].
Shape inflated(const Shape& shape, double skin) {
  if (shape.type == ShapeType::kSphere) return make_sphere(shape.radius + skin);
  if (shape.type == ShapeType::kCapsule)
    return make_capsule(shape.radius + skin, 2 * shape.half_length);
  if (shape.type == ShapeType::kCylinder)
    return make_cylinder(shape.radius + skin, 2 * (shape.half_length + skin));
  if (shape.type == ShapeType::kBox)
    return make_box(2 * (shape.half_size + Vec3{skin, skin, skin}));
  std::vector<Vec3> points;
  for (const Polytope::Face& face : shape.polytope->faces) {
    for (const int v : face.corners)
      points.push_back(shape.polytope->vertices[v] + skin * face.normal);
  }
  return make_convex(simplify(convex_hull(points), skin / 4).polytope);
}

class ModelBuilder {
 public:
  ModelBuilder(std::span<const Entry> entries, Remarks& remarks)
      : entries_(entries), remarks_(remarks), progress_(entries.size()) {}

  Model build() {
    model_.bodies.emplace_back();
    for (const Entry& entry : entries_) {
      model_.instances.push_back(
          {entry.spec->name, entry.spec->role, static_cast<int>(model_.instances.size())});
    }
    decompose_meshes();
    for (int i = 0; i < std::ssize(entries_); ++i) add_instance(i, 0);
    put_commands_last();
    check_joint_terms();
    pair_shapes(model_, entries_, link_specs_, geom_specs_);
    index_model(model_);
    return std::move(model_);
  }

 private:
  enum class Progress { kWaiting, kStarted, kDone };

  /// The link that `attach` names, with its model built.
  const Link& find_host(const Given<std::string>& attach, int depth) {
    const std::string& name = attach.value;
    Names models;
    for (int i = 0; i < std::ssize(entries_); ++i) {
      models.push_back(model_.instances[i].name);
      if (name != models.back() && !name.starts_with(models.back() + ".")) continue;
      if (progress_[i] == Progress::kStarted || depth > kMaxIncludeDepth) {
        throw InputError(attach.source, "the attachments form a cycle, or too long a chain",
                         "attach the model to one that stands in the world");
      }
      add_instance(i, depth + 1);
    }
    Names known;
    for (const Link& link : model_.links) {
      if (link.name == name) return link;
      if (name.starts_with(models[link.instance]) && !link.made_up) known.push_back(link.name);
    }
    throw InputError(attach.source,
                     fmt::format("{} is not a link, written as model.link", quote(name)),
                     suggest(name, known.empty() ? models : known));
  }

  BodyFrame mount(int instance, int depth) {
    const Entry& entry = entries_[instance];
    if (!entry.spec->attach) return {0, entry.X_AM};
    const Given<std::string>& attach = *entry.spec->attach;
    const Link& host = find_host(attach, depth);
    const Role carrier = model_.role(host.body);
    if (entry.spec->role == Role::kObject
            ? host.body != 0 || std::ranges::any_of(model_.bodies,
                                                    [&](const Body& body) {
                                                      return body.instance >= 0 &&
                                                             model_.instances[body.instance].role ==
                                                                 Role::kRobot;
                                                    })
            : entry.spec->role == Role::kRobot && carrier == Role::kObject) {
      throw InputError(
          attach.source,
          fmt::format("{} cannot be attached to {}", quote(entry.spec->name), quote(host.name)),
          "attach a robot to a robot or an obstacle, and an object only to an obstacle; "
          "a tool that is fixed to a robot is an obstacle");
    }
    if (host.body != 0 || model_.instances[host.instance].role == entry.spec->role) {
      model_.instances[instance].assembly = model_.instances[host.instance].assembly;
    }
    return {host.body, host.X_BL * entry.X_AM};
  }

  void add_instance(int instance, int depth) {
    if (progress_[instance] != Progress::kWaiting) return;
    progress_[instance] = Progress::kStarted;
    const Entry& entry = entries_[instance];
    const Description& description = entry.description;
    const BodyFrame root = entry.free ? add_free_joint(instance) : mount(instance, depth);
    std::vector<BodyFrame> frames(description.links.size(), root);
    std::map<std::string, int> bodies;  // By joint.
    for (const TreeEdge& edge : walk_tree(description)) {
      BodyFrame& frame = frames[edge.child];
      if (edge.joint >= 0) {
        const JointSpec& joint = description.joints[edge.joint];
        frame = frames[edge.parent] * joint.X_PJ;
        if (joint.has_axis()) frame = {bodies[joint.name] = add_joint(instance, joint, frame), {}};
        frame = frame * joint.X_JC;
      }
      add_link(instance, description.links[edge.child], frame);
    }
    for (const JointSpec& joint : description.joints) {
      if (!joint.mimic) continue;
      Body& body = model_.bodies[bodies.at(joint.name)];
      const Body& leader = model_.bodies[bodies.at(joint.mimic->leader)];
      body.iq = leader.iq;
      body.iv = leader.iv;
      body.coupling = joint.mimic->coupling;
      model_.followers.push_back({entry.spec->name + "." + joint.name, bodies.at(joint.name)});
    }
    for (const auto& [name, position] : entry.locked)
      model_.locked.push_back({name, instance, position});
    complete_masses(model_, instance, entry, link_specs_, remarks_);
    progress_[instance] = Progress::kDone;
  }

  void add_coordinate(int instance, const std::string& name, const Source& source) {
    const std::string full = model_.instances[instance].name + "." + name;
    if (std::ranges::count(model_.coordinates, full) > 0) {
      throw InputError(source, "two coordinates are named " + quote(full), "rename a model");
    }
    if (model_.nq() >= kMaxCoordinates) {
      throw InputError(source, fmt::format("the scene has over {} coordinates", kMaxCoordinates),
                       "lock the joints that the task does not need");
    }
    model_.coordinates.push_back(full);
  }

  BodyFrame add_free_joint(int instance) {
    const int body = static_cast<int>(model_.bodies.size());
    const int iq = model_.nq();
    model_.bodies.push_back({.parent = 0,
                             .instance = instance,
                             .joint = JointType::kFree,
                             .iq = iq,
                             .iv = model_.nv()});
    for (const char* name : {"x", "y", "z", "qw", "qx", "qy", "qz"}) {
      add_coordinate(instance, name, entries_[instance].spec->source);
    }
    for (int k = 0; const char* name : {"x", "y", "z", "rx", "ry", "rz"}) {
      model_.displacements.push_back(model_.instances[instance].name + "." + name);
      model_.dofs.push_back({.type = k < 3 ? DofType::kFreeTranslation : DofType::kFreeRotation,
                             .instance = instance,
                             .body = body,
                             .iq = iq + std::min(k, 3)});
      ++k;
    }
    return {body, {}};
  }

  /// Returns the new body.
  int add_joint(int instance, const JointSpec& joint, const BodyFrame& frame) {
    const int body = static_cast<int>(model_.bodies.size());
    model_.bodies.push_back({.parent = frame.body,
                             .instance = instance,
                             .joint = joint.type,
                             .X_PJ = frame.X_BF,
                             .axis = normalized(joint.axis),
                             .iq = model_.nq(),
                             .iv = model_.nv(),
                             .forces = joint.forces});
    if (joint.mimic) return body;
    model_.dofs.push_back(
        {.type = joint.type == JointType::kHinge ? DofType::kHinge : DofType::kSlider,
         .instance = instance,
         .body = body,
         .iq = model_.nq(),
         .lower = joint.lower,
         .upper = joint.upper,
         .max_speed = joint.max_speed,
         .max_acceleration = joint.max_acceleration});
    add_coordinate(instance, joint.name, joint.source);
    model_.displacements.push_back(model_.coordinates.back());
    const auto& actuators = entries_[instance].actuators;
    if (actuators.contains(joint.name)) {
      model_.commands.push_back(model_.coordinates.back());
      model_.actuation.actuators.push_back(actuators.at(joint.name));
    }
    return body;
  }

  /// Moves the robots' passive coordinates in front of all the commanded ones.
  void put_commands_last() {
    const std::set<std::string> commands(model_.commands.begin(), model_.commands.end());
    std::vector<int> order(model_.nv());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_partition(
        order, [&](int v) { return !commands.contains(model_.displacements[v]); });
    const Model old{.dofs = model_.dofs, .displacements = model_.displacements};
    const int quaternions = model_.nq() - model_.nv();  // Which all come before any that moves.
    std::vector<int> place(order.size());
    for (int v = 0; v < model_.nv(); ++v) {
      place[order[v]] = v;
      if (order[v] == v) continue;
      model_.dofs[v] = old.dofs[order[v]];
      model_.dofs[v].iq = v + quaternions;
      model_.coordinates[v + quaternions] = model_.displacements[v] = old.displacements[order[v]];
    }
    for (Body& body : std::span(model_.bodies).subspan(1)) {
      body.iv = place[body.iv];
      body.iq = model_.dofs[body.iv].iq;
    }
  }

  void add_link(int instance, const LinkSpec& spec, const BodyFrame& frame) {
    if (model_.links.size() >= 4UL * kMaxLinks) {
      throw InputError(spec.source, fmt::format("the scene has over {} links", 4 * kMaxLinks),
                       "use fewer or smaller models");
    }
    check_position(spec.inertia.centre, "the centre of mass", spec.source);
    link_specs_.push_back(&spec);
    model_.links.push_back({.name = model_.instances[instance].name + "." + spec.name,
                            .instance = instance,
                            .body = frame.body,
                            .X_BL = frame.X_BF,
                            .inertia = spec.inertia,
                            .visuals = spec.lacks_visuals ? std::vector<Visual>{} : spec.visuals,
                            .made_up = spec.made_up});
    for (const CollisionSpec& collision : spec.collisions) {
      const GeometrySpec& geometry = collision.geometry;
      check_position(geometry.X_LG.p, "a shape's pose", collision.source);
      if (!geometry.mesh) {
        add_geom(collision, geometry.shape, geometry.X_LG);
        continue;
      }
      const Decomposition& parts = decompositions_.at({geometry.mesh.get(), geometry.convex});
      for (const ConvexPiece& piece : parts.pieces) {
        add_geom(collision, piece.shape, geometry.X_LG * piece.X_MS);
      }
      model_.links.back().collision_meshes.push_back(
          {{.mesh = geometry.mesh, .X_LV = geometry.X_LG},
           geometry.file,
           geometry.convex,
           static_cast<int>(parts.pieces.size()),
           parts.excess,
           parts.shortfall});
    }
  }

  void decompose_meshes() {
    std::vector<decltype(decompositions_)::iterator> jobs;
    for (const Entry& entry : entries_) {
      for (const LinkSpec& link : entry.description.links) {
        for (const CollisionSpec& collision : link.collisions) {
          const GeometrySpec& geometry = collision.geometry;
          if (!geometry.mesh) continue;
          const auto [job, fresh] =
              decompositions_.try_emplace({geometry.mesh.get(), geometry.convex});
          if (fresh) jobs.push_back(job);
        }
      }
    }
    Budget* const budget = Budget::current();
    parallel_for(static_cast<int>(jobs.size()), 0, [&](int i, int /*worker*/) {
      const Budget::Scope scope(budget);
      check_budget();
      jobs[i]->second = decompose(*jobs[i]->first.first, {.hull_only = jobs[i]->first.second});
    });
  }

  /// Adds it to the latest link.
  void add_geom(const CollisionSpec& spec, const Shape& shape, const Pose& X_LG) {
    if (model_.geoms.size() >= kMaxShapes) {
      throw InputError(spec.source, fmt::format("the scene has over {} shapes", kMaxShapes),
                       "use simpler collision geometry, or `convex: true`");
    }
    const Link& link = model_.links.back();
    geom_specs_.push_back(&spec);
    const bool overridden = entries_[link.instance].spec->friction.has_value();
    model_.geoms.push_back({.shape = spec.skin > 0 ? inflated(shape, spec.skin) : shape,
                            .link = static_cast<int>(model_.links.size()) - 1,
                            .body = link.body,
                            .X_BG = link.X_BL * X_LG,
                            .friction = spec.friction,
                            .mujoco = overridden ? std::nullopt : spec.mujoco});
  }

  /// The index holds the joints between every two bodies, which grows with the cube of a chain.
  void check_joint_terms() const {
    std::vector<std::size_t> depth{0};
    std::size_t total = 0;
    for (const Body& body : std::span(model_.bodies).subspan(1)) {
      total += depth.emplace_back(depth[body.parent] + 1);
    }
    const std::size_t others = depth.size() + std::ranges::count(model_.geoms, 0, &Geom::body);
    if (total * others <= kMaxJointTerms) return;
    const Body& deepest = model_.bodies[std::ranges::max_element(depth) - depth.begin()];
    throw InputError(
        entries_[deepest.instance].spec->source,
        fmt::format("the scene has over {} joints between its pairs of bodies", kMaxJointTerms),
        "lock the joints that the task does not need");
  }

  std::span<const Entry> entries_;
  Remarks& remarks_;
  std::vector<Progress> progress_;
  Model model_;
  std::vector<const LinkSpec*> link_specs_;
  std::vector<const CollisionSpec*> geom_specs_;
  std::map<std::pair<const Mesh*, bool>, Decomposition> decompositions_;
};

}  // namespace

Model build_model(std::span<const Entry> entries, Remarks& remarks) {
  return ModelBuilder(entries, remarks).build();
}

}  // namespace dexplan
