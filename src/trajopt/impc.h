// Iterative model-predictive control. docs/optimize.md describes it.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "dynamics/linearizer.h"
#include "trajopt/follower.h"
#include "trajopt/objective.h"

namespace dexplan {

/// Holds one trajectory, which each iteration replaces. The arguments must outlive it.
class Impc {
 public:
  /// Follows the initial commands.
  Impc(const SceneData& scene, const OptimizeOptions& options, const Objective& objective);

  /// Linearises about the trajectory, then makes a new one by solving for the rest of the horizon
  /// at each step. Returns false, and leaves no usable trajectory, as soon as `poll` does.
  bool iterate(int iteration, double trust_region, const std::function<bool()>& poll);

  /// Makes the next iteration start from an earlier trajectory.
  void return_to(const Trajectory& nominal) { nominal_ = nominal; }

  const Trajectory& nominal() const { return nominal_; }
  /// The valid steps that make up the trajectory.
  const Path& path() const { return follower_.path(); }
  int failed_samples() const;

 private:
  struct Worker {
    explicit Worker(const Model& model) : linearizer(model) {}

    Linearizer linearizer;
    LinearModel linear;
    Matrix force_slopes;
    int failed_samples = 0;
  };

  /// What changes from one iteration to the next.
  struct Stance {
    LinearizeOptions smoothing;
    double trust_region;
    /// The share of the smoothed step's own end that the model predicts, the rest being the
    /// trajectory's. It falls to 0, so that the last iterations correct the true trajectory.
    double drift;
  };

  Stance stance_at(int iteration, double trust_region) const;
  void expand(int t, const Stance& stance, Worker& worker);
  void add_force_cones(QpStage& stage, Worker& worker) const;
  void take_step(int t, Trajectory& nominal);

  const Model& model_;
  const OptimizeOptions& options_;
  const Objective& objective_;
  const Vector unit_;
  Follower follower_;
  HorizonQp qp_;
  std::vector<std::unique_ptr<Worker>> workers_;
  Trajectory nominal_;
};

}  // namespace dexplan
