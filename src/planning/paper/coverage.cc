#include <algorithm>

#include "base/require.h"
#include "base/spans.h"
#include "dexplan/paper_rrt.h"
#include "dynamics/arguments.h"
#include "dynamics/linearizer.h"
#include "planning/paper/local_metric.h"
#include "planning/steer.h"
#include "trajectory/rules.h"

namespace dexplan {

Coverage measure_coverage(const Scene& scene, const Plan& plan, const CoverageOptions& options) {
  const Model& model = *scene.data().model;
  const Task& task = scene.data().task;
  const SearchTree& tree = plan.tree;
  if (tree.iteration.empty() || std::ssize(tree.iteration) != tree.q.rows() ||
      plan.coordinates != model.coordinates) {
    throw InputError({}, "the plan has no search tree for this scene", "plan with keep_tree");
  }
  require_positive("threshold", options.threshold);
  require_positive("gamma", options.gamma);
  require_within("samples", options.samples, 1, 1e6);
  const int iterations = std::max(plan.iterations, std::ranges::max(tree.iteration));
  require_within("iterations", iterations, 0, 1e8);

  Random random(options.seed);
  std::vector<Goal> uncovered(options.samples, task.goal);
  for (Goal& sample : uncovered) draw_subgoal(model, task.workspace, random, sample);
  const Scales scales(model);
  const Vector unit = as_vector(scales.unit);
  Linearizer linearizer(model);
  LinearModel linear;
  Vector error(model.nv_objects());
  Coverage coverage;
  double distance = kInfinity;
  for (int iteration = 0, node = 0; iteration <= iterations; ++iteration) {
    for (; node < tree.q.rows() && (node == 0 || tree.iteration[node] <= iteration); ++node) {
      const auto q = as_span(tree.q.row(node));
      check_configuration(model, q);
      task.goal.residual(model, q, as_span(error));
      distance = std::min(distance, scaled_norm(scales, as_span(error)));
      linearizer.run(q, model.actuation.joints(q),
                     {.by_state = false, .kappa = options.kappa, .tolerance = 1e-6}, linear);
      const LocalMetric metric(model, unit, linear, options.gamma);
      std::erase_if(uncovered, [&](const Goal& sample) {
        return metric.distance(sample, error) <= options.threshold;
      });
    }
    coverage.distance.push_back(distance);
    coverage.packing.push_back(1 - static_cast<double>(uncovered.size()) / options.samples);
  }
  return coverage;
}

}  // namespace dexplan
