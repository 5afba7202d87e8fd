// The bodies, joints and shapes of a scene, in the form that the algorithms read.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "geometry/inertia.h"
#include "geometry/mesh.h"
#include "geometry/shape.h"
#include "model/actuation.h"
#include "spec/parts.h"

namespace dexplan {

/// One entry of a scene's `robots`, `objects` or `obstacles`.
struct Instance {
  std::string name;
  Role role = Role::kObject;
  int assembly = -1;  ///< The instance that it is attached to, at the top; or itself.
};

/// All the links that one joint moves rigidly. Body 0 is the world and whatever is welded to it.
struct Body {
  int parent = -1;  ///< Parents come before their children.
  int instance = -1;
  JointType joint = JointType::kFixed;  ///< kFixed for the world alone; kFree only on the world.
  Pose X_PJ;                            ///< The joint's frame J in the parent. The body is J moved.
  Vec3 axis;                            ///< Of unit length, in J.
  int iq = -1;                          ///< First entry in a configuration.
  int iv = -1;                          ///< First entry in a displacement.
  Coupling coupling;                    ///< The joint's position, given q[iq].
  PassiveForces forces;
  Inertia inertia;      ///< In the body's frame.
  Inertia compensated;  ///< The part of that whose weight no actuator has to bear.
};

/// A mesh as the user's file has it, which some of its link's geoms stand for.
struct CollisionMesh {
  Visual visual;
  std::string file;
  bool convex = false;  ///< They stand for its hull, from which the errors are then measured.
  int pieces = 0;
  double excess = 0;     ///< [m] The farthest that those geoms reach outside it.
  double shortfall = 0;  ///< [m] The farthest that it reaches outside them.
};

/// A link as the user's file names it.
struct Link {
  std::string name;  ///< As "model.link".
  int instance = -1;
  int body = 0;
  Pose X_BL;
  Inertia inertia;              ///< In the link's frame.
  std::vector<Visual> visuals;  ///< Empty where the collision shapes serve.
  std::vector<CollisionMesh> collision_meshes;
  bool made_up = false;  ///< A carrier of joints, which the user's file does not have.
};

/// A collision shape on a body. A concave mesh becomes several.
struct Geom {
  Shape shape;
  int link = -1;
  int body = 0;
  Pose X_BG;
  double friction = 1;
  std::optional<MujocoContact> mujoco;  ///< Between two that have it, friction follows MuJoCo.
};

enum class DofType { kSlider, kHinge, kFreeTranslation, kFreeRotation };

/// One entry of a displacement.
struct Dof {
  DofType type = DofType::kHinge;
  int instance = -1;
  int body = -1;  ///< The leader, where mimic joints follow.
  int iq = -1;    ///< Its entry in a configuration; for kFreeRotation, that of qw.
  double lower = -kInfinity;
  double upper = kInfinity;
  double max_speed = kInfinity;         ///< [m/s or rad/s]
  double max_acceleration = kInfinity;  ///< [m/s^2 or rad/s^2]

  bool angular() const { return type == DofType::kHinge || type == DofType::kFreeRotation; }
};

/// A joint of the user's file that is no coordinate, since it follows one.
struct FollowerJoint {
  std::string name;  ///< As "model.joint".
  int body = 0;
};

/// One that is no coordinate, since it is locked.
struct LockedJoint {
  std::string name;  ///< Within its model.
  int instance = 0;
  double position = 0;
};

struct Dynamics {
  Vec3 gravity{0, 0, -9.81};      ///< [m/s^2]
  double time_step = 0.1;         ///< [s] h.
  double inertia_scale = 1;       ///< [-] Epsilon.
  double contact_margin = 0.025;  ///< [m]
};

/// Two geoms that may touch.
struct GeomPair {
  int a = 0;
  int b = 0;
  double friction = -1;        ///< The pair's own; negative where that of its geoms decides.
  bool in_fingerprint = true;  ///< Format 1 counts only some.

  std::pair<int, int> geoms() const { return {a, b}; }
};

// The rest of the types are derived from those above, by index_model().

/// The geoms of one moving body, or of one link of the world, in a bounding sphere and box.
struct Cluster {
  int body = 0;
  Vec3 centre;  ///< In the body's frame.
  double radius = 0;
  Vec3 half_size;  ///< Along the body's axes.
};

/// A joint's part in the relative motion of two bodies.
struct JointTerm {
  int body = 0;      ///< Whose joint it is.
  int column = 0;    ///< Its first place among the group's columns.
  double sign = 1;   ///< Negative where it moves the second body.
  double gain = 1;   ///< Most that the joint moves for a unit of its coordinate.
  double lever = 1;  ///< [m/rad or -] Most that a unit of it can move that body's shapes.
  double swing = 1;  ///< Likewise, but tighter: it is measured from the joint's axis.
};

/// A range in Model::pairs with the same first geom.
struct PairRow {
  int first = 0;
  int last = 0;
};

/// Two clusters with geoms that may touch.
struct ClusterPair {
  int a = 0;
  int b = 0;
  int group = 0;       ///< Index into Model::groups.
  int first_pair = 0;  ///< Its range in Model::pairs.
  int last_pair = 0;
  std::vector<PairRow> rows;
  std::vector<JointTerm> terms;  ///< The joints above exactly one of the two bodies.
};

/// Fixed once loaded, so any number of threads can share it. Objects' bodies come first, then the
/// robots', each model's in depth-first file order. So do their coordinates, except that all those
/// which nothing drives come before the commanded ones. A robot has no free joint.
struct Model {
  std::vector<Instance> instances;
  std::vector<Body> bodies;
  std::vector<Link> links;
  std::vector<Geom> geoms;
  std::vector<Dof> dofs;
  std::vector<GeomPair> pairs;
  std::vector<FollowerJoint> followers;
  std::vector<LockedJoint> locked;
  Actuation actuation;
  Dynamics dynamics;
  std::vector<std::string> coordinates;    ///< nq names.
  std::vector<std::string> displacements;  ///< nv names.
  std::vector<std::string> commands;       ///< nu names.

  // Filled in by index_model().
  std::vector<Cluster> clusters;
  std::vector<ClusterPair> cluster_pairs;  ///< In order of group.
  /// The displacements, ascending, that can move the contacts between two chains of joints.
  std::vector<std::vector<int>> groups;
  /// For each displacement, the most that one unit of it can move a shape: [m/rad], or 1.
  std::vector<double> levers;
  /// The bodies that an undriven joint moves, and those whose own such joint has a spring or
  /// friction.
  std::vector<int> undriven_bodies;
  std::vector<int> resisting_bodies;

  int nq() const { return static_cast<int>(coordinates.size()); }
  int nv() const { return static_cast<int>(dofs.size()); }
  int nu() const { return static_cast<int>(commands.size()); }
  /// The counts of what nothing drives: the objects' joints, and then any passive ones of robots.
  int nq_objects() const { return nq() - nu(); }
  int nv_objects() const { return nv() - nu(); }

  /// The joint that command j drives, and the actuator of displacement v.
  const Dof& driven(int j) const { return dofs[nv_objects() + j]; }
  const Actuator& actuator_of(int v) const { return actuation[v - nv_objects()]; }
  /// Where command j can put its joint.
  Range reach(int j) const {
    return intersection({driven(j).lower, driven(j).upper}, actuation[j].commands);
  }
  /// Whether a displacement is one of an object's.
  bool moves_object(int v) const { return instances[dofs[v].instance].role == Role::kObject; }
  /// The world counts as an obstacle, along with any robot link that is welded to it.
  Role role(int body) const {
    return body == 0 ? Role::kObstacle : instances[bodies[body].instance].role;
  }
};

/// Derives the clusters, groups and levers, and reorders the pairs to suit them. Call it again
/// after any change to the bodies, geoms or pairs.
void index_model(Model& model);

}  // namespace dexplan
