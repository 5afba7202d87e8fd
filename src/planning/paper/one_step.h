// The paper's Nearest, Extend and ContactSample, which the search uses if SearchOptions::one_step.
#pragma once

#include <set>
#include <vector>

#include "dynamics/linearizer.h"
#include "planning/edge.h"
#include "planning/paper/metric_table.h"
#include "planning/tree.h"

namespace dexplan {

/// Keeps a metric for each node, so every edge that it extends must join the tree before the next
/// is aimed. The arguments must outlive it.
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
  bool step_toward_target(Edge& edge);
  bool jump_to_grasp(Edge& edge);
  void press_lightly(std::span<const double> q);
  void add_metric(std::span<const double> q, std::uint64_t seed);

  const Model& model_;
  const Task& task_;
  const Scales& scales_;
  const SearchOptions& options_;
  const PlanOptions& plan_options_;
  const Vector unit_;
  LinearizeOptions smoothing_;
  Linearizer linearizer_;
  LinearModel linear_;
  cone::Solver solver_;
  Step step_;
  GraspSampler grasps_;
  std::vector<LocalMetric> metrics_;
  MetricTable table_;
  std::vector<double> distances_;  ///< Of each node, by the global metric.
  Random ties_;
  std::set<int> aimed_at_goal_;  ///< The nodes that have stepped toward it.
  Vector q_, u_, error_;
  double closest_ = kInfinity;  ///< Of the nodes within the goal's tolerance, as a share of it.
};

}  // namespace dexplan
