#include "control/in_hand_run.h"

#include <algorithm>
#include <utility>

#include "base/spans.h"
#include "task/scene_data.h"

namespace dexplan {

namespace {

/// [s] A pose is taken to be half as old as it may be, which makes the worst error least.
double assumed_lag(const PolicyOptions& options) {
  constexpr double kLongest = 0.1;
  return std::min(options.max_state_age / 2, kLongest);
}

}  // namespace

std::unique_ptr<InHandRun> InHandRun::find(const Scene& scene, const Vector& stiffness,
                                           const PolicyOptions& options) {
  const Model& model = *scene.data().model;
  std::vector<double> damping(model.nu());
  std::ranges::transform(options.drives, damping.begin(), &JointDrive::damping);
  std::unique_ptr<InHandMpc> mpc =
      InHandMpc::find(model, scene.data().task, as_span(stiffness), damping, options.seed);
  return mpc ? std::make_unique<InHandRun>(model, std::move(mpc), options) : nullptr;
}

InHandRun::InHandRun(const Model& model, std::unique_ptr<InHandMpc> mpc,
                     const PolicyOptions& options)
    : model_(model),
      period_(options.period),
      mpc_(std::move(mpc)),
      pose_(options.period, assumed_lag(options)),
      estimate_(model.nq()) {}

PolicyStatus InHandRun::act(std::span<const double> measured, Errand& errand,
                            JointReference& reference) {
  constexpr double kMarginToStop = 5;  // [deviations of a reading] Inside the tolerance.
  constexpr double kPatience = 120;    // [s]
  if (!std::exchange(acting_, true)) {
    mpc_->restart(as_span(reference.position));
    pose_.restart();
  }
  const int iq = model_.bodies[mpc_->object()].iq;
  const Pose& pose = pose_.update({to_matrix(quaternion_at(measured, iq + 3)),
                                   {measured[iq], measured[iq + 1], measured[iq + 2]}});
  for (int i = 0; i < 3; ++i) estimate_[iq + i] = pose.p[i];
  set_quaternion(estimate_, iq + 3, to_quaternion(pose.R));
  if (errand.is_done(estimate_, kMarginToStop)) {
    acting_ = false;
    holding_ = true;
    held_ = 0;
    return PolicyStatus::kObserving;
  }
  pose_.expect(mpc_->step(estimate_, period_, as_span(reference.position)));
  if (mpc_->has_dropped()) {
    setback_ = Setback::kSlipped;
    diagnosis_ = "the object has fallen out of the hand";
  } else if (tried_ > kPatience) {
    diagnosis_ = "the fingers have not brought the object to its goal in two minutes";
  }
  return diagnosis_ != nullptr ? PolicyStatus::kFailed : PolicyStatus::kTracking;
}

PolicyStatus InHandRun::advance(std::span<const double> measured, std::span<const double> averaged,
                                Errand& errand, JointReference& reference) {
  constexpr double kSettling = 0.5;      // [s] For which the goal must last with the fingers still.
  constexpr double kCatchingUp = 0.1;    // [s] Until the mean shows where the object has stopped.
  constexpr double kMarginToStay = 2.5;  // [deviations of a reading]
  std::ranges::copy(averaged, estimate_.begin());
  if (diagnosis_ != nullptr) return PolicyStatus::kFailed;
  tried_ += period_;
  held_ += period_;
  if (holding_ && held_ > kCatchingUp && !errand.is_done(averaged, kMarginToStay)) {
    holding_ = false;
    setback_ = held_ < kSettling ? Setback::kGoalMissed : Setback::kObjectMoved;
  }
  if (!holding_) return act(measured, errand, reference);
  if (held_ < kSettling) return PolicyStatus::kObserving;
  tried_ = 0;
  return PolicyStatus::kSucceeded;
}

}  // namespace dexplan
