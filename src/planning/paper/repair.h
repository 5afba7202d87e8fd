// The paper's refinement, which makes valid motions of a raw path: one of long steps and jumps.
#pragma once

#include <span>
#include <vector>

#include "dexplan/optimizer.h"
#include "grasp/sampler.h"
#include "planning/regrasp.h"

namespace dexplan {

class PathRepair {
 public:
  /// The scene must outlive it.
  /// @param kappa [1/J] That of the search. The optimiser smooths less.
  PathRepair(const SceneData& scene, double kappa, std::uint64_t seed);

  /// Follows a raw path by valid steps and transits, for as long as they keep near it. It returns
  /// them in pieces. Each starts at the last knot of the one before, and ends where the objects
  /// stay put under its last command.
  /// @param in_force The command at the raw path's start.
  std::vector<Path> run(const Path& raw, std::span<const double> in_force);

 private:
  /// Knots of a raw path, with only contact steps between them.
  struct Stretch {
    int first;
    int last;
  };

  std::vector<Stretch> find_segments(const Path& raw);
  /// Appends a transit to the grasp of configuration `like`, fitted to the objects as they lie.
  bool regrasp(std::span<const double> like, Path& path);
  OptimizeOptions finer_problem(const Path& raw, const Stretch& stretch,
                                std::span<const double> in_force, bool to_goal);
  /// Appends valid steps along a stretch. At the raw path's end, they go on to a goal that is near.
  void follow(const Path& raw, const Stretch& stretch, Path& path);
  bool is_steady(std::span<const double> q, std::span<const double> u);
  /// [units] Between the objects' poses in two configurations.
  double distance(std::span<const double> from, std::span<const double> to);

  const Model& model_;
  const Goal& goal_;
  SceneData local_;  ///< With the start and goal of the stretch in hand.
  const double kappa_;
  const Scales scales_;
  Random random_;
  cone::Solver solver_;
  Rollout rollout_;
  GraspSampler grasps_;
  Regrasper regrasper_;
  Vector delta_;
};

}  // namespace dexplan
