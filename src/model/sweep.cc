#include "model/sweep.h"

#include <algorithm>

namespace dexplan {

Sweep::Sweep(const Model& model) : placement_(model), q_(model.nq()) {
  moving_.reserve(model.cluster_pairs.size());
}

void Sweep::find_moving(std::span<const double> q, std::span<const double> target,
                        double clearance) {
  const Model& model = placement_.model();
  const int first = model.nq_objects();
  moving_.clear();
  for (const ClusterPair& pair : model.cluster_pairs) {
    double speed = 0;
    for (const JointTerm& term : pair.terms) {
      const int iq = model.bodies[term.body].iq;
      if (iq >= first) speed += term.swing * std::abs(term.gain * (target[iq - first] - q[iq]));
    }
    if (speed == 0) continue;
    moving_.push_back({&pair, -1, speed, involves(model, pair, Role::kObject) ? clearance : 0, 0});
  }
}

double Sweep::look(std::size_t index, double t, const Limits& limits) {
  // [m] Keeps the sweep moving along a surface that it overlaps by just the limit.
  constexpr double kLeastAdvance = 1e-5;
  // Shares of the whole motion. A bound that gains the first is not worth tightening, and clusters
  // whose bound gains less than the second are split.
  constexpr double kGoodAdvance = 0.2;
  constexpr double kPoorAdvance = 0.02;
  const auto [clusters, pair, speed, clearance, due] = moving_[index];
  const double rest = speed * (1 - t);
  const double enough = std::min(rest, kGoodAdvance * speed) + clearance;
  const double gap = (clusters != nullptr ? placement_.cluster_bound(*clusters, enough)
                                          : placement_.pair_bound(pair, clearance, enough)) -
                     clearance;
  if (clusters != nullptr && gap < std::min(rest, kPoorAdvance * speed)) {
    moving_[index].due = kInfinity;
    for (int p = clusters->first_pair; p < clusters->last_pair; ++p)
      moving_.push_back({nullptr, p, speed, clearance, t});
    return kInfinity;
  }
  moving_[index].due =
      t == 1 || gap >= rest ? kInfinity : t + std::max(gap + limits.between, kLeastAdvance) / speed;
  return gap;
}

Sweep::Result Sweep::run(std::span<const double> q, std::span<const double> target,
                         const Limits& limits) {
  const Model& model = placement_.model();
  const int first = model.nq_objects();
  find_moving(q, target, limits.clearance);
  Result result;
  std::ranges::copy(q, q_.begin());
  for (double t = 0; !moving_.empty();) {
    for (int j = 0; j < model.nu(); ++j) q_[first + j] = std::lerp(q[first + j], target[j], t);
    placement_.set(q_);
    // Pairs that are nearly due share this placement, and the last look is at the very end.
    const double horizon = t == 1 ? kInfinity : 2 * t - result.clear;
    double next = 1;
    // The list may grow meanwhile.
    for (std::size_t i = 0; i < moving_.size(); ++i) {
      if (moving_[i].due <= horizon) {
        const double depth = -look(i, t, limits);
        result.depth = std::max(result.depth, depth);
        if (depth > limits.stop) return result;
      }
      next = std::min(next, moving_[i].due);
    }
    std::erase_if(moving_, [](const Moving& moving) { return moving.due == kInfinity; });
    result.clear = t;
    t = next;
  }
  result.clear = 1;
  return result;
}

}  // namespace dexplan
