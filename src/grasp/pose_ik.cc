#include "grasp/pose_ik.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <utility>

#include "model/kinematics.h"

namespace dexplan {
namespace {

constexpr int kMostArmJoints = 16;
using PoseError = Eigen::Matrix<double, 6, 1>;
using ArmJacobian = Eigen::Matrix<double, 6, Eigen::Dynamic, 0, 6, kMostArmJoints>;

/// A joint's reach, less a little, so that a servo's deflection and the next move have room.
Range inner_reach(const Model& model, int command) {
  constexpr double kInset = 0.01;
  const Range reach = model.reach(command);
  const double inset = std::isfinite(reach.width()) ? kInset * reach.width() : 0;
  return {reach.lower + inset, reach.upper - inset};
}

}  // namespace

PoseIk::PoseIk(const Model& model, int body, std::vector<int> commands)
    : model_(model), body_(body), commands_(std::move(commands)), X_WB_(model.bodies.size()) {
  if (commands_.size() > kMostArmJoints)
    commands_.erase(commands_.begin(), commands_.end() - kMostArmJoints);
}

Pose PoseIk::pose(std::span<const double> q) {
  forward_kinematics(model_, q, X_WB_);
  return X_WB_[body_];
}

void PoseIk::scatter(std::span<double> q, double share, Random& random) const {
  for (const int j : commands_) {
    double& x = q[model_.driven(j).iq];
    const double span = model_.driven(j).angular() ? kPi : 0.3;
    const Range range = inner_reach(model_, j);
    x = std::lerp(x, random.uniform(range.clamp(x - span), range.clamp(x + span)), share);
  }
}

bool PoseIk::solve(const PoseTarget& target, std::span<double> q) {
  constexpr int kMostSteps = 60;
  constexpr double kLongestStep = 0.4;  // [rad]
  constexpr double kExact = 5e-6;       // [m]
  // [m/rad] What a turn weighs against a shift, until the two prove to be at odds.
  double lever = 0.1;
  const auto count = std::ssize(commands_);
  const Vec3 wanted = target.X_WB * target.p_B;
  const auto fixed_part = [&](const Vec3& turn) {
    return turn - dot(turn, target.free_axis) * target.free_axis;
  };
  double last = kInfinity;
  for (int step = 0, stalls = 0; step < kMostSteps; ++step) {
    const Pose X_WB = pose(q);
    const Vec3 point = X_WB * target.p_B;
    Vec3 turn = to_rotation_vector(to_quaternion(target.X_WB.R * transpose(X_WB.R)));
    if (squared_norm(target.free_axis) > 0) {
      const Vec3 now = X_WB.R * transpose_times(target.X_WB.R, target.free_axis);
      const Vec3 sine = cross(now, target.free_axis);
      turn = (std::atan2(norm(sine), dot(now, target.free_axis)) / (norm(sine) + 1e-12)) * sine;
    }
    const double miss = norm(wanted - point);
    if (miss < kExact && norm(turn) < (stalls > 0 ? target.slack : 1e-4)) return true;
    PoseError error;
    for (int i = 0; i < 6; ++i) error[i] = i < 3 ? wanted[i] - point[i] : lever * turn[i - 3];
    if (error.norm() > 0.97 * std::exchange(last, error.norm())) {
      if (++stalls > 4 || norm(turn) > 3 * target.slack + 0.5) return false;
      error.tail<3>() /= 10;
      lever /= 10;
      last = kInfinity;
    }

    ArmJacobian J = ArmJacobian::Zero(6, count);
    for_each_twist(model_, q, X_WB_, body_, point, [&](int v, const Twist& twist) {
      const auto column = std::ranges::find(commands_, v - model_.nv_objects()) - commands_.begin();
      const Vec3 angular = lever * fixed_part(twist.angular);
      for (int i = 0; i < 6 && column < count; ++i)
        J(i, column) += i < 3 ? twist.linear[i] : angular[i - 3];
    });
    Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMostArmJoints> change;
    for (bool stopped = true; stopped;) {
      Eigen::Matrix<double, 6, 6> normal = J * J.transpose();
      normal.diagonal().array() += 0.05 * error.squaredNorm() + 1e-4 * lever * lever;
      change = J.transpose() * normal.llt().solve(error);
      stopped = false;
      for (int k = 0; k < count; ++k) {
        const double x = q[model_.driven(commands_[k]).iq];
        const Range range = inner_reach(model_, commands_[k]);
        const bool pinned =
            (x <= range.lower && change[k] < 0) || (x >= range.upper && change[k] > 0);
        if (!pinned) continue;
        J.col(k).setZero();
        stopped = true;
      }
    }
    change *= kLongestStep / std::max(change.lpNorm<Eigen::Infinity>(), kLongestStep);
    for (int k = 0; k < count; ++k) {
      double& x = q[model_.driven(commands_[k]).iq];
      const Range range = inner_reach(model_, commands_[k]);
      x = std::clamp(x + change[k], std::min(range.lower, x), std::max(range.upper, x));
    }
  }
  return false;
}

}  // namespace dexplan
