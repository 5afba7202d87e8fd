#include "model/sweep.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

Sweep::Sweep(const Model& model)
    : placement_(model),
      q_(model.nq()),
      delta_(model.nv()),
      part_(model.nv()),
      travel_(model.bodies.size()) {
  moving_.reserve(model.cluster_pairs.size());
}

void Sweep::find_moving(const Limits& limits) {
  const Model& model = placement_.model();
  const auto length = [&](int v) { return norm(Vec3{delta_[v], delta_[v + 1], delta_[v + 2]}); };
  for (std::size_t b = 1; b < travel_.size(); ++b) {
    const Body& body = model.bodies[b];
    travel_[b] = body.joint == JointType::kFree ? length(body.iv + 3) : std::abs(delta_[body.iv]);
  }
  moving_.clear();
  for (const ClusterPair& pair : model.cluster_pairs) {
    double speed = 0;
    for (const JointTerm& term : pair.terms) {
      speed += term.swing * (term.gain * travel_[term.body]);
      const Body& body = model.bodies[term.body];
      if (body.joint == JointType::kFree) speed += length(body.iv);
    }
    if (speed == 0 || speed <= limits.exempt) continue;
    double clearance = involves(model, pair, Role::kObject) ? limits.clearance : 0;
    if (!limits.clearances.empty())
      clearance = limits.clearances[&pair - model.cluster_pairs.data()];
    moving_.push_back({&pair, -1, speed, clearance, 0});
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
  const double floor = t == 0 ? std::max(clearance, limits.exempt) : clearance;
  const double gap =
      (clusters != nullptr ? placement_.cluster_bound(*clusters, enough)
                           : placement_.pair_bound(pair, floor, std::max(enough, floor))) -
      clearance;
  const bool exempt = t == 0 && gap < limits.exempt;
  if (clusters == nullptr && exempt) return moving_[index].due = kInfinity;
  if (clusters != nullptr && (exempt || gap < std::min(rest, kPoorAdvance * speed))) {
    moving_[index].due = kInfinity;
    for (int p = clusters->first_pair; p < clusters->last_pair; ++p)
      moving_.push_back({nullptr, p, speed, clearance, t});
    return kInfinity;
  }
  moving_[index].due =
      t == 1 || gap >= rest ? kInfinity : t + std::max(gap + limits.between, kLeastAdvance) / speed;
  return gap;
}

template <class Move>
Sweep::Result Sweep::advance(const Limits& limits, const Move& move) {
  find_moving(limits);
  Result result;
  for (double t = 0; !moving_.empty();) {
    move(t);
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

Sweep::Result Sweep::run(std::span<const double> q, std::span<const double> target,
                         const Limits& limits) {
  const Model& model = placement_.model();
  const int first = model.nq_objects();
  std::ranges::copy(q, q_.begin());
  std::ranges::fill(delta_, 0);
  for (int j = 0; j < model.nu(); ++j) delta_[model.nv_objects() + j] = target[j] - q[first + j];
  return advance(limits, [&](double t) {
    for (int j = 0; j < model.nu(); ++j) q_[first + j] = std::lerp(q[first + j], target[j], t);
  });
}

Sweep::Result Sweep::run_step(std::span<const double> from, std::span<const double> to,
                              const Limits& limits) {
  difference(placement_.model(), from, to, delta_);
  return advance(limits, [&](double t) {
    for (std::size_t v = 0; v < part_.size(); ++v) part_[v] = t * delta_[v];
    integrate(placement_.model(), from, part_, q_);
  });
}

}  // namespace dexplan
