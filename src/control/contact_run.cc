#include "control/contact_run.h"

#include <algorithm>
#include <utility>

#include "base/spans.h"
#include "grasp/limbs.h"

namespace dexplan {

bool needs_contact_feedback(const Model& model, const std::vector<Effector>& effectors,
                            double period) {
  const auto grips = [](const Effector& effector) { return effector.gripper.has_value(); };
  if (period > model.dynamics.time_step || std::ranges::any_of(effectors, grips)) return false;
  const Scales scales(model);
  return find_limbs(model).size() > 1 || scales.robot_stiffness < scales.object_stiffness;
}

ContactRun::ContactRun(Scene scene, const Plan& plan, const PolicyOptions& options)
    : scene_(std::move(scene)),
      period_(options.period),
      trajectory_(scene_, plan),
      tracker_(
          scene_.data(), trajectory_,
          {options.period, options.max_state_age, options.position_noise, options.angle_noise}),
      velocity_(Vector::Zero(scene_.data().model->nu())) {}

void ContactRun::start_from(const JointReference& reference) {
  tracker_.start_from(as_span(reference.position));
}

void ContactRun::predict(std::span<const double> /*measured*/, std::span<double> motion) {
  std::ranges::copy(tracker_.filter().motion(), motion.begin());
}

/// The reference is the springs' rest position, so their deflection is left to the contacts.
void ContactRun::advance(std::span<const double> /*estimate*/, JointReference& reference) {
  constexpr double kSmoothing = 0.03;  // [s]
  if (!std::exchange(started_, true)) tracker_.filter().set_bias(reading_.bias);
  tracker_.update(reading_.q, reading_.load);
  reference.velocity = tracker_.command().velocity;
  reference.deflection.setZero();
  reference.pushing = tracker_.is_pressing();
  const double gain = 1 - std::exp(-period_ / kSmoothing);
  if (!reference.pushing)
    reference.acceleration = gain / period_ * (reference.velocity - velocity_);
  velocity_ += gain * (reference.velocity - velocity_);
}

void ContactRun::brake(JointReference& /*reference*/) {
  tracker_.skip(ControlStatus::kStaleState);
  velocity_.setZero();
}

PlanFollower::Stage ContactRun::stage() const {
  if (tracker_.status() == ControlStatus::kTracking) return Stage::kForward;
  return time() < trajectory_.path().duration() ? Stage::kAbandoned : Stage::kFinished;
}

Setback ContactRun::setback() const {
  if (stage() != Stage::kAbandoned) return Setback::kNone;
  return tracker_.is_pressing() ? Setback::kSlipped : Setback::kObjectMoved;
}

std::span<const double> ContactRun::planned() const { return as_span(tracker_.command().planned); }

}  // namespace dexplan
