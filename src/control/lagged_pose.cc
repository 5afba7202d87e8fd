#include "control/lagged_pose.h"

#include <algorithm>
#include <utility>

namespace dexplan {
namespace {

Twist motion_between(const Pose& from, const Pose& to) {
  return {to_rotation_vector(to_quaternion(to.R * transpose(from.R))), to.p - from.p};
}

Pose part_of(const Twist& motion, double share) {
  return {to_matrix(from_rotation_vector(share * motion.angular)), share * motion.linear};
}

/// The turn is about the body's own origin.
Pose moved_by(const Pose& pose, const Pose& motion) {
  return {motion.R * pose.R, pose.p + motion.p};
}

}  // namespace

LaggedPose::LaggedPose(double period, double lag)
    : period_(period), poses_(1 + static_cast<std::size_t>(lag / period + 1e-9)) {}

const Pose& LaggedPose::update(const Pose& reading) {
  constexpr double kTrust = 0.02;  // [s] For which the expected motion is relied on.
  if (!std::exchange(started_, true)) std::ranges::fill(poses_, reading);
  const Pose correction =
      part_of(motion_between(poses_.back(), reading), 1 - std::exp(-period_ / kTrust));
  for (Pose& pose : poses_) pose = moved_by(pose, correction);
  return poses_.front();
}

void LaggedPose::expect(const Twist& motion) {
  const Pose next = moved_by(poses_.front(), part_of(motion, 1));
  std::shift_right(poses_.begin(), poses_.end(), 1);

  poses_.front() = {to_matrix(to_quaternion(next.R)), next.p};
}

}  // namespace dexplan
