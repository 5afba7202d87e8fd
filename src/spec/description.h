// One model as a file describes it, in a form that every format shares.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/range.h"
#include "base/text.h"
#include "geometry/inertia.h"
#include "spec/parts.h"

namespace dexplan {

/// A primitive or a mesh, placed in its link.
struct GeometrySpec {
  Shape shape;  ///< Unless there is a mesh.
  std::shared_ptr<const Mesh> mesh;
  std::string file;     ///< Of the mesh; empty for one that stands for a convex primitive.
  bool convex = false;  ///< The mesh stands for its hull.
  bool plane = false;   ///< The shape stands for a half-space.
  Pose X_LG;
};

struct CollisionSpec {
  std::string name;  ///< May be empty.
  Source source;
  GeometrySpec geometry;
  double friction = 1;
  /// Two shapes of a model may touch if either's type shares a bit with the other's affinity.
  std::uint32_t type = ~0U;
  std::uint32_t affinity = ~0U;
  std::optional<MujocoContact> mujoco;  ///< For a geom of an MJCF file.
  bool hull_in_mujoco = false;          ///< MuJoCo takes the mesh for its hull.
  double skin = 0;                      ///< [m] It pushes on things from this far outside itself.
};

struct LinkSpec {
  std::string name;
  Source source;
  Inertia inertia;  ///< In the link's frame. A mass or tensor that the file omits is zero.
  std::vector<CollisionSpec> collisions;
  std::vector<Visual> visuals;
  bool lacks_visuals = false;  ///< One could not be read, so draw the collision shapes.
  bool made_up = false;        ///< A carrier of joints that the file does not have.
  bool mocap = false;       ///< A handle that the user moves, and that drags what is welded to it.
  double compensation = 0;  ///< The share of its weight that no actuator has to bear.
};

/// Makes a joint's position a function of another's.
struct Mimic {
  std::string leader;
  Coupling coupling;
  Source source;
};

/// The child link is at X_PJ * motion * X_JC in the parent link.
struct JointSpec {
  std::string name;  ///< May be empty, unless it is a hinge or a slider.
  Source source;
  JointType type = JointType::kFixed;
  std::string parent;
  std::string child;
  Pose X_PJ;
  Pose X_JC;
  Vec3 axis{0, 0, 1};  ///< In J, of any length.
  double lower = -kInfinity;
  double upper = kInfinity;
  double max_speed = kInfinity;
  double max_acceleration = kInfinity;
  Range effort = Range::all();  ///< [N or N m] That whatever drives it can exert.
  double reference = 0;         ///< Its position in the pose in which the file draws the model.
  PassiveForces forces;
  bool passive = false;  ///< The file says that nothing drives it.
  std::optional<Mimic> mimic;

  bool has_axis() const { return type == JointType::kHinge || type == JointType::kSlider; }
  /// The pose of a hinge or slider at a position, in J.
  Pose motion(double position) const;
};

/// A joint's part in a length that is a sum over joints.
struct LengthTerm {
  std::string joint;
  double coefficient = 1;
};

/// A tendon whose length is linear in its joints' positions.
struct TendonSpec {
  std::string name;
  Source source;
  std::vector<LengthTerm> terms;
  Range range = Range::all();  ///< Of its length.
};

/// Pulls along a length. Its gear is in the terms' coefficients.
struct ActuatorSpec {
  std::string name;
  Source source;
  std::vector<LengthTerm> terms;
  std::string tendon;            ///< That it pulls on; empty if it is on a joint.
  double stiffness = 0;          ///< Force per unit of length; 0 unless it is a position servo.
  Range targets = Range::all();  ///< The lengths that such a servo can be told to hold.
  Range force = Range::all();
  bool by_mocap = false;  ///< It stands for a mocap weld, and is not among the file's actuators.
};

/// Closes a chain: frame F of one link stays on frame F of another.
struct LoopSpec {
  enum class Kind {
    kBall,   ///< Their origins coincide.
    kHinge,  ///< Their z axes do too.
    kWeld,   ///< And so do the others.
  };

  Kind kind = Kind::kBall;
  Source source;
  std::string link_a;
  std::string link_b;
  Pose X_AF;
  Pose X_BF;

  /// Makes a and b change places.
  void reverse() {
    std::swap(link_a, link_b);
    std::swap(X_AF, X_BF);
  }
};

/// A configuration that the file names.
struct Keyframe {
  std::string name;
  Source source;
  std::map<std::string, double> joints;    ///< Hinges and sliders.
  std::map<std::string, Pose> free_links;  ///< In the file's world.
};

/// Of the same body at `factor` times the density.
inline Inertia scaled(const Inertia& inertia, double factor) {
  return {factor * inertia.mass, inertia.centre, factor * inertia.tensor};
}

/// Two names, in order.
using NamePair = std::pair<std::string, std::string>;
inline NamePair name_pair(const std::string& a, const std::string& b) { return std::minmax(a, b); }

struct Description {
  Source source;
  std::vector<LinkSpec> links;
  std::vector<JointSpec> joints;
  std::vector<TendonSpec> tendons;
  std::vector<ActuatorSpec> actuators;
  std::vector<LoopSpec> loops;
  std::vector<Keyframe> keyframes;
  std::optional<Vec3> gravity;  ///< [m/s^2] If the file has a world, and sets it.
  /// Whether a link and its parent may touch although neither is welded to the world.
  bool parents_collide = false;
  std::map<NamePair, double> pair_friction;  ///< Of forced shapes, where the file gives it.
  std::set<NamePair> excluded;               ///< Links that never touch.
  std::set<NamePair> forced;      ///< Collision shapes that may touch, whatever the filters say.
  Names notes;                    ///< What the reader assumed, changed or ignored.
  Names warnings;                 ///< Likewise, where it may well be a mistake.
  std::set<std::string> ignored;  ///< Kinds of thing that play no part in planning.
  std::set<std::string> missing_meshes;  ///< Visual ones.

  void add_link(LinkSpec link);
  /// Adds a massless link, fixed to another.
  void add_frame(const std::string& name, const std::string& parent, const Pose& X_PF,
                 const Source& where);
  /// Joins `whole.parent` to `whole.child` by several joints in a row, or welds them given none.
  /// The first is placed in J of `whole`, and each of the rest in the one before.
  void add_joints(const JointSpec& whole, std::vector<JointSpec> parts);
  /// Keeps every link of one list from touching those of another.
  void exclude(const Names& first, const Names& second, const Source& where);
};

/// The three hinges that stand for a ball joint, and the sliders and hinge of a planar one.
std::vector<JointSpec> ball_joint_parts(const JointSpec& whole);
std::vector<JointSpec> planar_joint_parts(const JointSpec& whole);

/// A joint of a tree, and the links that it joins, by index.
struct TreeEdge {
  int joint = -1;   ///< -1 for the root.
  int parent = -1;  ///< -1 for the root.
  int child = 0;
};

/// The links in depth-first file order, from the root.
/// @throws InputError unless the names are unique and the joints make one tree of the links.
std::vector<TreeEdge> walk_tree(const Description& description);

/// Each link's pose in the root, with the joints at these positions. One left out is at zero.
std::vector<Pose> link_poses(const Description& description,
                             const std::map<std::string, double>& positions = {});

/// Each hinge's and slider's `reference`, by name.
std::map<std::string, double> reference_positions(const Description& description);

/// The names of the links that the file has, and of the hinges and sliders.
Names link_names(const Description& description);
Names joint_names(const Description& description);

}  // namespace dexplan
