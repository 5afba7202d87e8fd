#pragma once

#include <span>
#include <vector>

#include "grasp/grasp_model.h"
#include "grasp/stability.h"
#include "planning/transit.h"
#include "trajectory/rollout.h"

namespace dexplan {

/// The contact steps that one grasp makes, as knots of a path.
struct KnotRange {
  int first;
  int last;
};

/// A regrasp that is followed straight away by another makes none.
std::vector<KnotRange> find_transfers(const Path& path);

/// The ways from one grasp to the next. Each appends valid knots to a path, and returns whether it
/// got to its end; if not, the path may have grown all the same.
class Regrasper {
 public:
  Regrasper(const Model& model, const Scales& scales, cone::Solver& solver);

  /// Eases the robots off the objects, until those would rest without them.
  bool release(Path& path, const SteeringParams& params);

  /// After release(), moves all the joints to their coordinates in `to`. On failure, it leaves the
  /// path as it was.
  bool transit(Path& path, std::span<const double> to, const SteeringParams& params,
               Random& random);
  /// After release(), takes the links off the objects by up to this distance [m].
  void retreat(Path& path, double distance) { transits_.retreat(path, all_joints_, distance); }
  /// Whether a transit may begin or end with the grasp at q, as far as that alone shows.
  bool can_leave(std::span<const double> q, const SteeringParams& params) {
    return !could_roll(q, params) || transits_.can_leave_cleanly(q, all_joints_);
  }
  /// Whether the objects have one point to rest on at q, and a parameters that cares.
  bool could_roll(std::span<const double> q, const SteeringParams& params);
  /// Shortens a path that is one transit, with so many passes over its knots.
  void shorten(Path& route, int passes) { transits_.shorten(route, all_joints_, passes); }

  /// Shifts the load away from the limbs whose joints are `mobile`, onto those that remain.
  bool unload(Path& path, const JointMask& mobile, SteeringParams params);

  /// Moves the `mobile` joints to their coordinates in `to` by contact steps, round the objects,
  /// while the other joints keep their commands.
  bool gait(Path& path, std::span<const double> to, const JointMask& mobile,
            const SteeringParams& params, Random& random);

 private:
  bool advance(Path& path);
  bool hold_step(Path& path, const SteeringParams& params);
  bool set_down(Path& path);
  bool follow(Path& path, std::span<const double> to, const JointMask& mobile,
              const SteeringParams& params);
  bool stays_firm(const SteeringParams& params) const;

  const Model& model_;
  const Scales& scales_;
  cone::Solver& solver_;
  const GraspStability stability_;
  const JointMask all_joints_;
  Rollout rollout_;
  DifferentialIk ik_;
  GraspModel grasp_;
  TransitPlanner transits_;
  Path route_;
  std::vector<double> u_, error_, weights_, start_, still_;
};

}  // namespace dexplan
