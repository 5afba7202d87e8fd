#pragma once

#include "grasp/gripper.h"
#include "planning/rearrange/free_motion.h"
#include "trajectory/rollout.h"

namespace dexplan {

/// Turns the motion of a gripper that has hold of an object into contact steps. Each call extends a
/// path, and returns false as soon as the exact step disagrees.
class Carrier {
 public:
  /// The arguments must outlive it.
  Carrier(const Model& model, const Gripper& gripper, int object);

  /// Presses the pads, which already touch, on something this wide until nothing moves.
  bool close(Path& path, double width);
  /// Moves the arm to its joints in a configuration, with the free object fixed in the hand. The
  /// knots are those of that rigid motion, in steps so short that the exact step confirms them.
  /// Where it will not, the object may shift a little in the hand.
  /// @param seconds Path::pace(), for all of the way.
  bool carry(Path& path, std::span<const double> joints, double seconds);
  /// Likewise for a jointed object, which goes wherever the exact steps take it.
  bool drag(Path& path, std::span<const double> joints, double seconds);
  /// Eases the pads off, until the objects rest by themselves.
  bool open(Path& path, double width);

 private:
  double overhang(double width) const;
  bool step_to(Path& path, double seconds);
  bool take_rigid_step(Path& path, std::span<const double> joints, double share, double seconds,
                       double& error);

  const Model& model_;
  const Gripper& gripper_;
  int object_;
  int palm_;
  cone::Solver solver_;
  Rollout rollout_;
  Step step_;
  std::vector<Pose> X_WB_;
  std::vector<double> q_, u_, delta_, holding_;
  double slowness_ = 1;   ///< Of a carry, lest the object swing round between the pads.
  double slip_ = 0;       ///< The errors of the steps that could not be rigid.
  double stride_ = 0.01;  ///< [rad] Of the last rigid step.
};

}  // namespace dexplan
