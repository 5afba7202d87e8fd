#include "trajopt/follower.h"

#include <algorithm>

namespace dexplan {

Follower::Follower(const Model& model)
    : model_(model), rollout_(model), path_(model), from_(model.nu()), part_(model.nu()) {}

void Follower::start(std::span<const double> q, std::span<const double> u) {
  rollout_.reset(q, u);
  path_.truncate(0);
  path_.push(SegmentKind::kTransit, q, u);
}

bool Follower::take(std::span<double> u) {
  if (rollout_.advance_gently(u, solver_) != Refusal::kNone) return false;
  path_.push(SegmentKind::kContact, rollout_.q(), rollout_.u());
  return true;
}

/// Takes shares of the step to u, and returns their sum. A share moves the command that far on from
/// the last one or, to `relax`, stretches the joints' springs that much of the way from their rest.
double Follower::split(std::span<const double> u, bool relax) {
  constexpr int kMostTries = 40;
  constexpr double kLeastShare = 1.0 / 64;
  std::ranges::copy(rollout_.u(), from_.begin());
  double done = 0;
  double share = 1;
  for (int tries = 0; tries < kMostTries && done < 1; ++tries) {
    share *= std::clamp(0.8 / (rollout_.strain() + 1e-9), 0.2, 2.0);
    if (share < kLeastShare) break;
    share = std::min(share, 1 - done);
    const auto joints = q().last(u.size());
    for (std::size_t j = 0; j < u.size(); ++j) {
      part_[j] =
          relax ? std::lerp(joints[j], u[j], share) : std::lerp(from_[j], u[j], done + share);
    }
    model_.actuation.clamp(part_);
    if (take(part_)) {
      done += share;
    } else if (rollout_.strain() < 1) {
      share /= 4;  // The strain tells nothing of why this one was refused.
    }
  }
  return done;
}

void Follower::follow(std::span<double> u) {
  if (take(u)) return;
  // Objects that lag behind a soft robot keep moving under the last command, so that no change of
  // it is small enough. Then only relaxing shortens the step.
  if (split(u, false) > 0 || split(u, true) < 1) std::ranges::copy(rollout_.u(), u.begin());
}

}  // namespace dexplan
