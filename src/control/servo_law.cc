#include "control/servo_law.h"

#include <algorithm>

#include "base/spans.h"
#include "model/effort.h"
#include "model/joint_inertia.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

constexpr double kBandwidthPerRate = 0.4;  // [rad] A held effort is stable up to 1.
constexpr double kMostBandwidth = 60;      // [rad/s]
constexpr double kCreep = 0.01;            // [m/s or rad/s] At which a joint's friction is whole.

}  // namespace

ServoLaw::ServoLaw(const Model& model, std::span<const double> q, const PolicyOptions& options)
    : model_(model),
      period_(options.period),
      bandwidth_(std::min(kBandwidthPerRate / period_, kMostBandwidth)),
      gravity_compensated_(options.gravity_compensated),
      interpolated_(options.interpolated),
      drives_(options.drives),
      q_(q.begin(), q.end()),
      moved_(q_),
      overweight_(model.instances.size()) {
  drives_.resize(model.nu());
  X_WB_.fill(std::vector<Pose>(model.bodies.size()));
  stiffness_ = error_ = velocity_ = acceleration_ = trail_time_ = trim_ = Vector::Zero(model.nu());
  holding_ = own_effort_ = trim_;
  last_joints_ = last_velocity_ = bulge_time_ = trim_;
  const std::vector<double> inertia = joint_inertia(model, q);
  for (int j = 0; j < model.nu(); ++j) {
    const JointDrive& drive = drives_[j];
    const double mass = inertia[model.nv_objects() + j] + drive.armature;
    stiffness_[j] = drive.takes_effort ? bandwidth_ * (bandwidth_ * mass + drive.damping)
                                       : model.actuation[j].stiffness;
    if (drive.takes_effort || interpolated_) continue;
    // Of a first-order lag that climbs a staircase. A quick one waits on each step.
    const double lag = std::max(drive.damping / stiffness_[j], std::sqrt(mass / stiffness_[j]));
    const auto trail = [&](double time) {
      return period_ / 2 / std::tanh(period_ / 2 / time) - time;
    };
    trail_time_[j] = trail(lag);
    const double quick = mass / stiffness_[j] / lag;
    bulge_time_[j] = trail(lag) - quick / lag * trail(quick + 1e-9);
  }
}

/// Each link's acceleration comes from its poses at three times, so any linkage is covered.
void ServoLaw::inverse_dynamics(const Vector& velocity, const Vector& acceleration,
                                Vector& efforts) {
  constexpr double kStep = 1e-3;  // [s]
  for (int k = 0; k < 3; ++k) {
    const double t = (k - 1) * kStep;
    moved_ = q_;
    for (int j = 0; j < model_.nu(); ++j)
      moved_[model_.driven(j).iq] += t * (velocity[j] + t / 2 * acceleration[j]);
    forward_kinematics(model_, moved_, X_WB_[k]);
  }
  holding_efforts(model_, q_, X_WB_[1], as_span(holding_));
  efforts.setZero();
  for (int b = 1; b < std::ssize(model_.bodies); ++b) {
    if (model_.role(b) != Role::kRobot) continue;
    const Inertia now = X_WB_[1][b] * model_.bodies[b].inertia;
    const auto turn = [&](int k) {
      return to_rotation_vector(to_quaternion(X_WB_[k + 1][b].R * transpose(X_WB_[k][b].R))) /
             kStep;
    };
    const Vec3& centre = model_.bodies[b].inertia.centre;
    const Vec3 force =
        now.mass / (kStep * kStep) * (X_WB_[0][b] * centre + X_WB_[2][b] * centre - 2 * now.centre);
    const Vec3 before = turn(0);
    const Vec3 after = turn(1);
    const Vec3 spin = (before + after) / 2;
    const Vec3 torque = now.tensor * ((after - before) / kStep) + cross(spin, now.tensor * spin);
    for_each_twist(model_, q_, X_WB_[1], b, now.centre, [&](int v, const Twist& twist) {
      if (v < model_.nv_objects()) return;
      efforts[v - model_.nv_objects()] += dot(twist.linear, force) + dot(twist.angular, torque);
    });
  }
}

/// Hands over to each robot's weight as much of the trim as an error in that explains. Unlike the
/// trim, it then stays right as the robot moves while it pushes.
void ServoLaw::learn_weight() {
  constexpr double kLearning = 0.4;  // [s]
  constexpr double kMostOverweight = 0.25;
  for (int first = 0, last = 0; first < model_.nu(); first = last) {
    const int instance = model_.driven(first).instance;
    while (last < model_.nu() && model_.driven(last).instance == instance) ++last;
    const auto part = [&](Vector& whole) { return whole.segment(first, last - first); };
    const auto sag = part(holding_).cwiseQuotient(part(stiffness_));
    const double energy = sag.dot(part(holding_));
    if (energy < 1e-12) continue;
    const double before = overweight_[instance];
    overweight_[instance] =
        std::clamp(before + std::min(1.0, period_ / kLearning) * sag.dot(part(trim_)) / energy,
                   -kMostOverweight, kMostOverweight);
    part(trim_) -= (overweight_[instance] - before) * part(holding_);
  }
}

void ServoLaw::feel(const PolicyCommand& command, std::span<const double> q,
                    std::span<const double> velocity, JointReference& reference) {
  if (!was_measured_) return;
  velocity_ = (as_vector(model_.actuation.joints(q)) - last_joints_) / period_;
  acceleration_ = (as_vector(velocity) - last_velocity_) / period_;
  std::ranges::copy(q, q_.begin());
  // The mean over the period: that of a cubic with the measured ends, and the staircase's bulge.
  for (int j = 0; j < model_.nu(); ++j)
    q_[model_.driven(j).iq] -=
        (period_ / 2 - bulge_time_[j]) * velocity_[j] + period_ * period_ / 12 * acceleration_[j];
  inverse_dynamics(velocity_, acceleration_, reference.exerted);
  for (int j = 0; j < model_.nu(); ++j) {
    const JointDrive& drive = drives_[j];
    const double target =
        command.position[j] - (interpolated_ ? period_ / 2 * command.velocity[j] : 0);
    const double made = drive.takes_effort
                            ? command.effort[j]
                            : model_.actuation[j].force(target, q_[model_.driven(j).iq]);
    const double taken = reference.exerted[j] + (gravity_compensated_ ? 0 : holding_[j]) +
                         drive.armature * acceleration_[j] + drive.damping * velocity_[j] +
                         drive.friction * std::tanh(velocity_[j] / kCreep);
    reference.exerted[j] = made - taken;
  }
}

void ServoLaw::apply(JointReference& reference, std::span<const double> q,
                     std::span<const double> velocity, PolicyCommand& command) {
  constexpr double kTrimming = 0.15;  // Of the bandwidth.
  constexpr double kMostTrim = 0.15;  // Of the effort that is fed forward.
  const bool measured = !q.empty();
  was_measured_ = measured;
  if (measured) {
    std::ranges::copy(q, q_.begin());
    last_joints_ = as_vector(model_.actuation.joints(q));
    last_velocity_ = as_vector(velocity);
  }
  velocity_ = reference.velocity;
  acceleration_ = reference.acceleration;
  for (int j = 0; j < model_.nu(); ++j) {
    double& x = q_[model_.driven(j).iq];
    error_[j] = measured ? reference.position[j] - reference.trailing[j] - x : 0;
    x = reference.position[j] + period_ / 2 * reference.velocity[j];
    if (!drives_[j].takes_effort || !measured) continue;
    x -= error_[j];
    acceleration_[j] += bandwidth_ * (bandwidth_ * error_[j] + 2 * (velocity_[j] - velocity[j]));
    velocity_[j] += bandwidth_ * error_[j];
  }
  inverse_dynamics(reference.velocity, acceleration_, command.effort);
  if (measured && !reference.pushing && !gravity_compensated_) learn_weight();

  for (int j = 0; j < model_.nu(); ++j) {
    const JointDrive& drive = drives_[j];
    const Actuator& actuator = model_.actuation[j];
    const double inertial = command.effort[j];
    const double holding = (1 + overweight_[model_.driven(j).instance]) * holding_[j];
    if (!gravity_compensated_) command.effort[j] += holding;
    const double most = kMostTrim * std::abs(command.effort[j]) + drive.friction;
    if (!reference.pushing)
      trim_[j] += kTrimming * bandwidth_ * period_ * stiffness_[j] * error_[j];
    trim_[j] = std::clamp(trim_[j], -most, most);
    const double effort = command.effort[j] + drive.armature * acceleration_[j] +
                          drive.damping * velocity_[j] +
                          drive.friction * std::tanh(reference.velocity[j] / kCreep) + trim_[j] +
                          actuator.force(reference.deflection[j], 0);
    command.effort[j] = actuator.effort.clamp(effort);
    own_effort_[j] = inertial + holding + trim_[j];
    // A target that is held for the whole period is the middle of the period's motion.
    const double lead = interpolated_ ? period_ : period_ / 2;
    command.position[j] = actuator.commands.clamp(
        reference.position[j] + lead * reference.velocity[j] + actuator.deflection(effort));
  }
  command.velocity = reference.velocity;
  reference.position += period_ * reference.velocity;
  reference.trailing = trail_time_.cwiseProduct(reference.velocity);
}

}  // namespace dexplan
