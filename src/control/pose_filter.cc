#include "control/pose_filter.h"

#include <algorithm>

#include "base/spans.h"
#include "control/measured_state.h"
#include "model/kinematics.h"

namespace dexplan {

PoseFilter::PoseFilter(const Model& model, const PolicyOptions& options)
    : model_(model), period_(options.period), estimate_(model.nq()), noise_(model.nv_objects()) {
  constexpr double kLongestLatency = 1;  // [s]
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    noise_[v] = reading_noise(model, v, {options.position_noise, options.angle_noise});
    if (v == 0 || dof.instance != model.dofs[v - 1].instance) tracks_.push_back({.first = v});
    ++tracks_.back().size;
  }
  bias_ = innovation_ = recent_ = older_ = nearest_ = Vector::Zero(model.nv_objects());
  step_ = Vector::Zero(model.nv());
  const double ticks = std::ceil(std::min(options.max_state_age, kLongestLatency) / period_);
  motions_ = Matrix::Zero(std::max(1, static_cast<int>(ticks)), model.nv_objects());
}

/// Compares the reading with whichever point of the object's recent path it is nearest to.
void PoseFilter::explain_by_latency(const Track& track) {
  const auto part = [&](Vector& whole) { return whole.segment(track.first, track.size); };
  const auto scaled = [&](const auto& displacement) {
    return displacement.cwiseQuotient(part(noise_));
  };
  part(older_) = part(innovation_);
  for (Eigen::Index age = 0; age < motions_.rows(); ++age) {
    const auto motion = motions_.row((newest_ + motions_.rows() - age) % motions_.rows())
                            .segment(track.first, track.size)
                            .transpose();
    const double length = scaled(motion).squaredNorm();
    if (length == 0) continue;
    const double share = std::clamp(-scaled(part(older_)).dot(scaled(motion)) / length, 0.0, 1.0);
    part(nearest_) = part(older_) + share * motion;
    if (scaled(part(nearest_)).squaredNorm() < scaled(part(innovation_)).squaredNorm())
      part(innovation_) = part(nearest_);
    part(older_) += motion;
  }
}

/// A running mean, which starts afresh when a shorter one departs from it by more than noise does.
void PoseFilter::absorb(Track& track) {
  constexpr double kLongMean = 0.4;    // [s]
  constexpr double kShortMean = 0.06;  // [s]
  constexpr double kSurprise = 7;      // Deviations of the short mean.
  const auto part = [&](Vector& whole) { return whole.segment(track.first, track.size); };
  const double quick = 1 - std::exp(-period_ / kShortMean);
  part(recent_) += quick * (part(innovation_) - part(recent_));
  track.steady += period_;
  if (part(recent_).cwiseQuotient(part(noise_)).norm() >
      kSurprise * std::sqrt(quick / (2 - quick))) {
    part(step_) = part(innovation_);
    part(recent_).setZero();
    track.steady = 0;
    return;
  }
  part(step_) = period_ / (std::min(track.steady, kLongMean) + period_) * part(innovation_);
  part(recent_) -= quick * part(step_);
}

void PoseFilter::update(std::span<const double> measured, std::span<const double> motion) {
  const int count = model_.nv_objects();
  if (started_) {
    newest_ = (newest_ + 1) % static_cast<int>(motions_.rows());
    motions_.row(newest_) = step_.head(count) = as_vector(motion);
    integrate(model_, estimate_, as_span(step_), estimate_);
    shortest_difference(model_, estimate_, measured, as_span(innovation_));
    innovation_ -= bias_;
    for (Track& track : tracks_) {
      explain_by_latency(track);
      absorb(track);
    }
  } else {
    std::ranges::copy(measured, estimate_.begin());
    step_.head(count) = -bias_;
    recent_.setZero();
    motions_.setZero();
    for (Track& track : tracks_) track.steady = 0;
    started_ = true;
  }
  integrate(model_, estimate_, as_span(step_), estimate_);
  for (int v = 0; v < model_.nv(); ++v) {
    if (!model_.moves_object(v)) estimate_[model_.dofs[v].iq] = measured[model_.dofs[v].iq];
  }
}

void PoseFilter::anchor(std::span<const double> q) {
  constexpr double kMostBias = 4;  // Deviations.
  shortest_difference(model_, q, estimate_, as_span(innovation_));
  for (int v = 0; v < model_.nv_objects(); ++v) {
    const double bias = bias_[v] + innovation_[v];
    if (std::abs(bias) < kMostBias * noise_[v]) bias_[v] = bias;
  }
  std::copy_n(q.begin(), model_.nq_objects(), estimate_.begin());
}

double PoseFilter::steady_time() const {
  double least = kInfinity;
  for (const Track& track : tracks_) {
    if (model_.moves_object(track.first)) least = std::min(least, track.steady);
  }
  return least;
}

}  // namespace dexplan
