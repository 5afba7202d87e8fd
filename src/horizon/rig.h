// A hand and the object in it, in the form that the rollout kernels read.
//
// This is plain data, since the kernels are compiled once for each instruction set and may share no
// inline function. Everything is in the palm's frame P, in SI units.
#pragma once

namespace dexplan::horizon {

inline constexpr int kBlock = 16;  ///< Rollouts whose numbers lie side by side.
inline constexpr int kMaxJoints = 32;
inline constexpr int kMaxLinks = 40;
inline constexpr int kMaxDepth = 6;  ///< Joints from the palm to a fingertip.
inline constexpr int kMaxPalmBoxes = 32;
inline constexpr int kMaxLinkBalls = 20;
inline constexpr int kMaxBalls = kMaxLinkBalls * kMaxLinks + 8 * kMaxPalmBoxes;
inline constexpr int kMaxClearances = 128;
inline constexpr int kMaxSteps = 64;

/// A rotation by its columns, and a position.
struct RigFrame {
  float axes[3][3];
  float origin[3];
};

struct RigBall {
  float centre[3];  ///< In its link's frame.
  float radius;
  float friction;  ///< Against the object.
};

struct RigCapsule {
  float centre[3];
  float axis[3];  ///< Of unit length. It points toward the fingertip.
  float half_length, radius;
};

/// A link, and another link or a box of the palm that it should stay clear of.
struct RigClearance {
  int link, other;
  bool is_box;
};

/// A position servo and the coordinate that it drives.
struct RigJoint {
  float stiffness, damping;
  float lower, upper;                       ///< Of the coordinate.
  float least_deflection, most_deflection;  ///< At which the effort reaches its limits.
  float max_speed;                          ///< Of the command.
  float middle, inverse_range;              ///< Of the coordinate's range.
};

/// Link 0 is the palm. Each other one turns about its z axis, or slides along it, by
/// multiplier * coordinate + offset.
struct RigLink {
  int parent;
  int joint;  ///< -1 if nothing drives it.
  bool slides;
  bool is_tip;
  float multiplier, offset;
  RigFrame in_parent;
  int first_ball, last_ball;  ///< The spheres that stand for its surface.
  RigBall bound;              ///< Round all of them.
  RigCapsule core;  ///< About as thick as it is. It keeps the link clear of the rest of the hand.
};

struct RigBox {
  RigFrame frame;
  float half_size[3];
  float friction;
};

/// A box with rounded edges, whose frame O is at its centre.
struct RigObject {
  float half_core[3];  ///< Of the box that is left when `radius` is taken off all round.
  float radius;
  float mass;
  float centre_of_mass[3];
  float inverse_inertia[3][3];
};

struct Rig {
  int joint_count, link_count, box_count, clearance_count;
  RigJoint joints[kMaxJoints];
  RigLink links[kMaxLinks];
  RigBall balls[kMaxBalls];
  RigBox boxes[kMaxPalmBoxes];  ///< The palm, and whatever else is fixed near it.
  RigClearance clearances[kMaxClearances];
  RigObject object;
  float gravity[3];
};

struct RigState {
  float position[3];
  float quaternion[4];  ///< w, x, y, z.
  float velocity[3], spin[3];
  float joints[kMaxJoints];
  float commands[kMaxJoints];
};

/// What a rollout is scored by. The cost is a mean over its steps.
struct RigCost {
  float quaternion[4];  ///< To reach.
  float turning;        ///< For each radian short of that.
  /// Each of these is a point, and the columns of a matrix that weighs the object's offset from it.
  RigFrame target;   ///< It costs the length of that.
  RigFrame home;     ///< It costs the square of the length.
  float steepening;  ///< And this much for the fourth power.
  float up[3];
  float floor;    ///< The height along `up` under which the object is falling off.
  float falling;  ///< For each metre under that.
  float speed;    ///< For the object's squared speed.
  float spin;     ///< And its squared angular speed.
  float reach;    ///< For each metre between a fingertip and the object.
  float posture;  ///< For each joint's squared offset from the middle, as a share of its range.
  float effort;   ///< For each servo's squared deflection, beyond what its damping needs.

  float restless;  ///< For each command's squared speed.
  float crowding;  ///< For each metre by which two cores overlap.
  float last;      ///< How many steps more the last one counts for.
};

/// Blocks of rollouts from one state. Each follows commands that are linear between its own knots.
struct Rollouts {
  const Rig* rig;
  RigCost cost;
  RigState start;
  float time_step;
  int step_count;
  int knot_before[kMaxSteps];  ///< For the end of each step.
  float share_of_next[kMaxSteps];
  int knot_count;
  int substeps;    ///< Of each step.
  float coasting;  ///< [s] In which the object's velocity would die away by itself.

  const float* knots;  ///< [block][knot][joint][kBlock]
  float* costs;        ///< Out: [block][kBlock]
  RigState* states;    ///< Out, unless null: the first rollout's after each step.
};

/// Runs the first `count` rollouts, rounded up to whole SIMD vectors.
using RolloutKernel = void (*)(const Rollouts& rollouts, int count);

void roll_out_baseline(const Rollouts& rollouts, int count);
#ifdef __x86_64__
void roll_out_avx2(const Rollouts& rollouts, int count);
void roll_out_avx512(const Rollouts& rollouts, int count);
#endif

}  // namespace dexplan::horizon
