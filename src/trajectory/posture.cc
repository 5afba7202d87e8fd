#include "trajectory/posture.h"

#include <algorithm>

#include "model/kinematics.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

/// Whether an actuator would be beyond its limit with all that it carries held out level.
bool may_be_too_heavy(const Model& model) {
  const int first = model.nv_objects();
  std::vector<double> most(model.nu());
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    const Body& body = model.bodies[b];
    if (model.role(b) != Role::kRobot) continue;
    if (body.forces.stiffness > 0 || !body.coupling.is_linear()) return true;
    double lever = norm(body.inertia.centre);
    for (int above = b; above > 0; above = model.bodies[above].parent) {
      const Body& joint = model.bodies[above];
      const bool slides = joint.joint == JointType::kSlider;
      const double gain = std::abs(joint.coupling.multiplier);
      if (joint.iv >= first)
        most[joint.iv - first] += body.inertia.mass * gain * (slides ? 1 : lever);
      const Dof& dof = model.dofs[joint.iv];
      lever +=
          norm(joint.X_PJ.p) +
          (slides ? gain * std::max(-dof.lower, dof.upper) + std::abs(joint.coupling.offset) : 0);
    }
  }
  for (int j = 0; j < model.nu(); ++j) {
    const double effort = most[j] * norm(model.dynamics.gravity);
    if (!(std::max(model.actuation[j].load(effort), model.actuation[j].load(-effort)) <
          allowed::kEffortShare))
      return true;
  }
  return false;
}

}  // namespace

Posture::Posture(const Model& model)
    : model_(model),
      can_fail_(has_passive_joints(model) ||
                (model.actuation.limits_effort && may_be_too_heavy(model))),
      X_WB_(model.bodies.size()),
      holding_(model.nu()),
      q_(model.nq()) {
  if (has_passive_joints(model)) step_.emplace(model);
}

Load Posture::load(std::span<const double> q) {
  forward_kinematics(model_, q, X_WB_);
  holding_efforts(model_, q, X_WB_, holding_);
  return heaviest_load(model_, q, model_.actuation.joints(q), holding_);
}

bool Posture::holds(std::span<const double> q) {
  if (!can_fail_) return true;
  return load(q).share <= allowed::kEffortShare &&
         (!step_ || unrest(q, *step_, solver_).share_of(rules::kUnheld) <= allowed::kUnheldShare);
}

bool Posture::holds_along(std::span<const double> from, std::span<const double> to) {
  constexpr int kPoints = 4;
  for (int k = kPoints; k > 0 && can_fail_; --k) {
    for (std::size_t i = 0; i < q_.size(); ++i)
      q_[i] = std::lerp(from[i], to[i], 1.0 * k / kPoints);
    if (!holds(q_)) return false;
  }
  return true;
}

}  // namespace dexplan
