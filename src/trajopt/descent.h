// Iterations of iMPC, with a trust region that adapts and a record of the best.
#pragma once

#include <functional>

#include "trajopt/impc.h"

namespace dexplan {

/// The best trajectory is that with the least cost, among those that best meet the constraints.
class Descent {
 public:
  /// Follows the initial commands. The arguments must outlive it.
  /// @param in_force As for Objective, whose InputError passes through.
  Descent(const SceneData& scene, const OptimizeOptions& options,
          std::span<const double> in_force = {});

  /// Returns false once the options' iterations are done, or as soon as `poll` does.
  bool iterate(const std::function<bool()>& poll);

  int iterations() const { return iterations_; }
  /// All but its plan.
  const OptimizeResult& best() const { return best_; }
  /// The valid steps that make up the best trajectory.
  const Path& path() const { return path_; }

 private:
  /// Returns whether the latest trajectory is the best.
  bool record();

  const OptimizeOptions& options_;
  const Objective objective_;
  Impc impc_;
  OptimizeResult best_;
  Path path_;
  double trust_region_;
  int iterations_ = 0;
};

/// Returns whether the goal lasts at the path's end. Objects that are still being pushed would be
/// carried past it, so where that helps, this adds a step that tells the robots to stay put.
bool come_to_rest(const Model& model, const Goal& goal, Path& path);

}  // namespace dexplan
