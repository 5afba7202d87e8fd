#pragma once

#include <span>
#include <vector>

#include "grasp/sampler.h"
#include "planning/regrasp.h"
#include "planning/steer.h"

namespace dexplan {

/// Puts the objects down in the very pose that a stored motion began in, so that it and the motions
/// after it hold as they are. That takes a grasp which controls the objects fully.
class Aligner {
 public:
  Aligner(const Model& model, std::uint64_t seed);

  /// Extends a path to the objects' pose in `stored`. If that fails, it leaves the path as it was.
  bool align(std::span<const double> stored, Path& path);

 private:
  void choose_grasps(std::span<const double> stored, std::span<const double> q);
  /// Steers each grasp at the pose in ever finer steps, and keeps those that get there.
  void close_in(const Goal& pose);

  const Model& model_;
  const Scales scales_;
  const SteeringParams params_;
  Random random_;
  cone::Solver solver_;
  Steering steering_;
  GraspSampler grasps_;
  Regrasper regrasper_;
  std::vector<Path> paths_;  ///< One for each grasp that is still in the running.
};

}  // namespace dexplan
