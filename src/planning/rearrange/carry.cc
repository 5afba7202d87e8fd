#include "planning/rearrange/carry.h"

#include <algorithm>

#include "base/budget.h"
#include "grasp/hand.h"
#include "grasp/pinch.h"
#include "model/kinematics.h"
#include "planning/rearrange/stepping.h"

namespace dexplan {

constexpr Range kStrides{1e-3, 0.05};  // [rad]

Carrier::Carrier(const Model& model, const Gripper& gripper, int object)
    : model_(model),
      gripper_(gripper),
      object_(object),
      palm_(gripper.palm(model)),
      rollout_(model),
      step_(model),
      X_WB_(model.bodies.size()),
      q_(model.nq()),
      u_(model.nu()),
      delta_(model.nv()),
      holding_(model.nu()) {}

/// An exact step to the command u_.
bool Carrier::step_to(Path& path, double seconds) {
  if (rollout_.advance_gently(u_, solver_) != Refusal::kNone) return false;
  path.push(SegmentKind::kContact, rollout_.q(), rollout_.u(), seconds);
  return true;
}

/// [m] From the line between the pads to the centre of mass of a loose object, which twists it.
double Carrier::overhang(double width) const {
  if (!is_loose(model_, object_)) return 0;
  const std::span<const Pose> X_WB = rollout_.step().placement().X_WB();
  const auto body = std::ranges::find(model_.bodies, object_, &Body::instance);
  const Vec3 centre =
      inverse_times(X_WB[palm_], X_WB[body - model_.bodies.begin()] * body->inertia.centre);
  return norm(cross(centre - gripper_.at_gap(width).middle, gripper_.closing));
}

bool Carrier::close(Path& path, double width) {
  constexpr int kMostSteps = 12;
  constexpr double kOverNeed = 6;          // Times the least that carries it.
  constexpr double kLeastForce = 15;       // [N]
  constexpr double kPadLever = 0.002;      // [m] At which the pads are trusted to resist a twist.
  constexpr double kEasyOverhang = 0.025;  // [m] With more, it is carried more slowly.
  constexpr double kSqueezeTime = 0.1;     // [s]
  constexpr double kDwell = 0.05;          // [s] For the force to build.
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  std::ranges::copy(rollout_.u(), u_.begin());
  const double times = std::max(kOverNeed, overhang(width) / kPadLever);
  slowness_ = std::clamp(overhang(width) / kEasyOverhang, 1.0, 2.0);
  const double force = std::max(times * pinch_force(model_, gripper_, object_), kLeastForce);
  const int iq = model_.driven(gripper_.command).iq;
  for (int k = 0; k < kMostSteps; ++k) {
    // A stiff servo presses with a command that is hardly past where the pads meet the object.
    const double met =
        rollout_.q()[iq] - (k == 0 ? 2 * kTouchingGap / gripper_.gap_rate(width) : 0);
    u_[gripper_.command] = gripper_.command_for(model_, met, width, force);
    if (!step_to(path, k == 0 ? kSqueezeTime : (k == 1 ? kDwell : 0))) return false;
    if (k > 0 && has_settled(model_, path, delta_)) return true;
  }
  return false;
}

/// Overwrites `error` with how far the exact step is from the rigid one, as a share of the rule.
bool Carrier::take_rigid_step(Path& path, std::span<const double> joints, double share,
                              double seconds, double& error) {
  constexpr double kAgreement = 0.7;
  constexpr double kSettled = 0.3;
  const auto from = path.q(path.last());
  const int body = model_.dofs[0].body;
  std::ranges::copy(from, q_.begin());
  for (const int j : gripper_.arm) {
    const int iq = model_.driven(j).iq;
    q_[iq] = std::lerp(from[iq], joints[j], share);
  }
  forward_kinematics(model_, q_, X_WB_);
  const std::span<const Pose> before = step_.placement().X_WB();
  const Pose X_WO = X_WB_[palm_] * inverse(before[palm_]) * before[body];
  for (int i = 0; i < 3; ++i) q_[i] = X_WO.p[i];
  const Quaternion turn = to_quaternion(X_WO.R * transpose(before[body].R));
  set_quaternion(q_, 3, normalized(turn * quaternion_at(from, 3)));
  difference(model_, from, q_, delta_);

  // The servos lead their joints by what it takes to bear the object and to move it.
  const cone::Program& program = step_.program();
  Twist wrench;
  for (int i = 0; i < 6; ++i) {
    double force = -step_.load(i);
    for (int k = 0; k < 6; ++k)
      force += program.H[std::min(i, k) * program.n + std::max(i, k)] * delta_[k];
    (i < 3 ? wrench.linear : wrench.angular)[i % 3] = force;
  }
  std::ranges::copy(path.u(path.last()), u_.begin());
  for (const int j : gripper_.arm) u_[j] = q_[model_.driven(j).iq];
  for_each_twist(model_, from, before, palm_, before[body].p, [&](int v, const Twist& twist) {
    if (v < model_.nv_objects()) return;
    u_[v - model_.nv_objects()] += model_.actuator_of(v).deflection(
        dot(twist.linear, wrench.linear) + dot(twist.angular, wrench.angular));
  });

  step_.command(u_);
  std::ranges::copy(delta_, step_.program().guess.begin());
  const cone::Problem problem = step_.problem();
  solver_.solve_batch({&problem, 1}, allowed::kSolver);
  for (int v = 0; v < model_.nv(); ++v) delta_[v] -= step_.solution().x[v];
  error = step_.solution().status == StepStatus::kSolved
              ? separation(model_, delta_).share_of(rules::kStep) / kAgreement
              : 4;
  // What the shortest stride leaves is the object's own settling, which a rigid step only puts off.
  if (error > (stride_ <= kStrides.lower ? kSettled : 1)) return false;
  rollout_.step().find_contacts(q_);
  if (glide(step_, rollout_.step().placement(), rules::kLoaded / 2) > 0.9 * rules::kGlide) {
    error = 4;
    return false;
  }
  holding_efforts(model_, q_, X_WB_, holding_);
  if (heaviest_load(model_, q_, u_, holding_).share > allowed::kEffortShare) {
    error = kInfinity;
    return false;
  }
  path.push(SegmentKind::kContact, q_, u_, seconds);
  return true;
}

bool Carrier::carry(Path& path, std::span<const double> joints, double seconds) {
  constexpr double kMostSlip = 100;  // Times what a step may be off by.
  constexpr double kAimedError = 0.7;
  const auto remaining = [&] {
    double most = 0;
    for (const int j : gripper_.arm)
      most = std::max(most, std::abs(joints[j] - path.q(path.last())[model_.driven(j).iq]));
    return most;
  };
  const double length = remaining();
  seconds *= slowness_;
  while (remaining() > 1e-12) {
    const double left = remaining();
    step_.place(path.q(path.last()));
    for (bool taken = false; !taken;) {
      const double share = 1 / std::ceil(left / stride_);
      double error = 0;
      taken = take_rigid_step(path, joints, share, seconds * share * left / length, error);
      if (!taken && share * left <= kStrides.lower * 1.001) {
        // It is settling between the pads, or on its support.
        rollout_.reset(path.q(path.last()), path.u(path.last()));
        slip_ += error;
        if (slip_ > kMostSlip || !step_to(path, seconds * share * left / length)) return false;
        // The arm is not quite where it was sent, and need not be.
        if (share == 1) return true;
        break;
      }
      // The error is of the second order in the stride.
      const double fitting = share * left * std::sqrt(kAimedError / (error + 1e-9));
      // Some of it is creep, though, which no shorter stride mends.
      stride_ = kStrides.clamp(taken ? std::clamp(fitting, 1.03 * stride_, 1.5 * stride_)
                                     : std::min(fitting, 0.7 * share * left));
    }
  }
  return !out_of_time();
}

bool Carrier::drag(Path& path, std::span<const double> joints, double seconds) {
  constexpr int kMostParts = 16;
  const std::vector<double> from(rollout_.u().begin(), rollout_.u().end());
  return step_in_parts(kMostParts, [&](double share, int parts) {
    for (const int j : gripper_.arm) u_[j] = std::lerp(from[j], joints[j], share);
    return step_to(path, seconds / parts);
  });
}

bool Carrier::open(Path& path, double width) {
  constexpr int kMostSteps = 12;
  constexpr double kClear = 6e-4;       // [m]
  constexpr double kReleaseTime = 0.1;  // [s]
  rollout_.reset(path.q(path.last()), path.u(path.last()));
  std::ranges::copy(model_.actuation.joints(rollout_.q()), u_.begin());
  u_[gripper_.command] += kClear / gripper_.gap_rate(width);
  model_.actuation.clamp(u_);
  for (int k = 0; k < kMostSteps; ++k) {
    if (!step_to(path, k == 0 ? kReleaseTime : 0)) return false;
    if (has_settled(model_, path, delta_)) return rollout_.objects_rest(solver_);
  }
  return false;
}

}  // namespace dexplan
