#pragma once

#include <vector>

#include "grasp/sampler.h"
#include "planning/regrasp.h"
#include "planning/steer.h"

namespace dexplan {

/// [units] How far the commands travel along a path.
double command_length(const Model& model, const Scales& scales, const Path& path);

/// Shortens a path that the search found, by taking it again with hindsight. From each grasp it
/// steers straight at the ends of later transfer paths, in finer steps, and so drops wanderings,
/// idle steps and whole regrasps; unless StrokeCycler finds a way with fewer regrasps. Then it
/// reconnects and shortens the transits.
class Refiner {
 public:
  /// @param step [units] As in SteeringParams.
  Refiner(const Model& model, const Task& task, double step, std::uint64_t seed);

  /// A valid path to the goal that is no longer than this one, which must be such a path too.
  Path refine(const Path& original);

 private:
  /// One way to go on: with which transfer path's grasp, and to which transfer path's end.
  struct Option {
    int grasp;    ///< -1 for the grasp that it has.
    double keep;  ///< The share of the present pose that the new grasp keeps.
    int transfer;
  };

  void aim(Extension& extension, const Path& original, int knot) const;
  bool take_grasp(const Path& original, const Option& option, std::span<const double> q, Path& to);
  /// Extends `path` through transfer path `transfer path` at least, and returns the first transfer
  /// path that remains; -1 if none of the direct ways arrives.
  int take_shortcut(const Path& original, int transfer, Path& path);
  /// Extends `path` through a transfer path by its waypoints, and returns whether it arrived.
  bool retrace(const Path& original, int transfer, Path& path);
  Path shorten_transits(const Path& path);

  const Model& model_;
  const Task& task_;
  const Scales scales_;
  const SteeringParams params_;
  const std::uint64_t seed_;
  Random random_;
  cone::Solver solver_;
  Steering steering_;
  GraspSampler grasps_;
  Regrasper regrasper_;
  std::vector<KnotRange> transfers_;
  std::vector<Extension> extensions_;
  std::vector<double> delta_;
};

}  // namespace dexplan
