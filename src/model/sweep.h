#pragma once

#include <span>
#include <vector>

#include "model/placement.h"

namespace dexplan {

/// Checks a straight motion for overlap at every instant, by conservative
/// advancement: two shapes are looked at again before their joints could have closed their gap.
class Sweep {
 public:
  explicit Sweep(const Model& model);

  struct Limits {
    double stop = 0;       ///< [m] The sweep stops at an overlap deeper than this.
    double between = 0;    ///< [m] No deeper overlap passes unseen between two looks.
    double clearance = 0;  ///< [m] The objects count as this much larger.
    /// [m] Shapes that start nearer than this are passed over, as a step keeps them apart.
    double exempt = -kInfinity;
    /// [m] For each cluster pair, in place of `clearance`.
    std::span<const double> clearances;
  };
  struct Result {
    double depth = 0;  ///< [m] The deepest overlap seen.
    double clear = 0;  ///< The share of the motion known to be within the limits; 1 for all.
  };

  /// Moves the robots from their coordinates in q to `target`. Pairs that do not move are skipped.
  Result run(std::span<const double> q, std::span<const double> target, const Limits& limits);

  /// Moves every coordinate from one configuration to another, a free body by the shorter arc.
  Result run_step(std::span<const double> from, std::span<const double> to, const Limits& limits);

 private:
  /// Two clusters while their boxes are well apart, and then each pair of their geoms by itself.
  struct Moving {
    const ClusterPair* clusters;  ///< Null for a pair of geoms.
    int pair;
    double speed;      ///< [m] Bound on the relative motion over the whole sweep.
    double clearance;  ///< [m]
    double due;        ///< Share of the motion at which it must be looked at again.
  };

  void find_moving(const Limits& limits);
  template <class Move>
  Result advance(const Limits& limits, const Move& move);
  /// Sets when an entry is next due, or splits it. Returns a lower bound on its gap [m].
  double look(std::size_t index, double t, const Limits& limits);

  Placement placement_;
  std::vector<double> q_, delta_, part_;
  std::vector<double>
      travel_;  ///< How far each body's joint moves; for a free one, how far it turns.
  std::vector<Moving> moving_;
};

}  // namespace dexplan
