#pragma once

#include <span>
#include <vector>

#include "optimize/care.h"
#include "optimize/grip.h"
#include "optimize/rollout.h"
#include "search/transit.h"

namespace dexplan {

/// The ways from one grasp to the next. Each appends valid knots to a path, and returns whether it
/// got to its end; if not, the path may have grown all the same.
class Regrasper {
 public:
  Regrasper(const Model& model, const Scales& scales, cone::Solver& solver);

  /// Eases the robots off the objects, until those would rest without them.
  bool release(Path& path, const GripStyle& style);

  /// After release(), moves all the joints to their coordinates in `to`. On failure, it leaves the
  /// path as it was.
  bool transit(Path& path, std::span<const double> to, const GripStyle& style, Random& random);
  /// Whether the objects have one point to rest on at q, and a style that cares.
  bool could_roll(std::span<const double> q, const GripStyle& style);
  /// Shortens a path that is one transit, with so many passes over its knots.
  void shorten(Path& route, int passes) { transits_.shorten(route, all_joints_, passes); }

  /// Shifts the load away from the limbs whose joints are `mobile`, onto those that remain.
  bool unload(Path& path, const JointMask& mobile, const GripStyle& style);

  /// Moves the `mobile` joints to their coordinates in `to` by contact steps, round the objects,
  /// while the other joints keep their commands.
  bool walk(Path& path, std::span<const double> to, const JointMask& mobile, Random& random);

 private:
  bool advance(Path& path);
  bool hold_step(Path& path, const GripStyle& style);
  bool set_down(Path& path);
  bool follow(Path& path, std::span<const double> to, const JointMask& mobile);

  const Model& model_;
  const Scales& scales_;
  cone::Solver& solver_;
  const Care care_;
  const JointMask all_joints_;
  Rollout rollout_;
  Poser poser_;
  GripController grip_;
  TransitPlanner transits_;
  Path route_;
  std::vector<double> u_, error_, weights_, start_;
};

}  // namespace dexplan
