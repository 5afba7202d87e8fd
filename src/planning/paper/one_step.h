// The paper's Nearest, Extend and ContactSample, which the search uses if SearchOptions::one_step.
#pragma once

#include <set>
#include <utility>
#include <vector>

#include "dynamics/linearizer.h"
#include "planning/edge.h"
#include "planning/paper/metric_table.h"
#include "planning/tree.h"

namespace dexplan {

/// Keeps a metric for each node, so every edge that it extends must join the tree before the next
/// is aimed. The arguments must outlive it.
///
/// If its paths are to be refined, it is wary of edges that valid steps could not follow.
class OneStep {
 public:
  /// The tree's root is the task's start.
  OneStep(const SceneData& scene, const Scales& scales, const SearchOptions& options,
          const PlanOptions& plan_options);

  int nearest(const Tree& tree, const Goal& target);
  /// Takes one step toward the edge's target, or jumps to a new grasp.
  void extend(Edge& edge);
  /// B B' of the last node, in units.
  std::vector<double> reach() const;

 private:
  int nearest_globally(const Tree& tree, const Goal& target);
  bool step_toward_target(Edge& edge);
  /// Leaves the step's end in q_.
  bool take_step(std::span<const double> q, const Vector& lean, Vector change);
  bool jump_to_grasp(Edge& edge);
  bool is_jammed();
  void press_lightly(std::span<const double> q);
  void add_metric(std::span<const double> q, std::uint64_t seed);

  const Model& model_;
  const Task& task_;
  const Scales& scales_;
  const SearchOptions& options_;
  const PlanOptions& plan_options_;
  const bool wary_;
  const Vector unit_;
  LinearizeOptions smoothing_;
  Linearizer linearizer_;
  LinearModel linear_;
  cone::Solver solver_;
  Step step_, after_;
  GraspSampler grasps_;
  std::vector<LocalMetric> metrics_;
  MetricTable table_;
  std::vector<double> distances_;  ///< Of each node, by the global metric.
  Random ties_;
  /// The nodes that have yet to step toward the goal, by their distance from it.
  std::set<std::pair<double, int>> untried_;
  Vector q_, u_, error_;
  double closest_ = kInfinity;  ///< Of the nodes within the goal's tolerance, as a share of it.
};

}  // namespace dexplan
