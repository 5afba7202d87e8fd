#pragma once

namespace dexplan {

/// How the search grows its tree. The defaults serve every scene, as lengths and forces are scaled
/// by the model. A scene file's `planner` section sets these fields by name.
struct SearchOptions {
  double goal_bias = 0.8;            ///< [-] Share of subgoals that are the goal itself.
  double regrasp_probability = 0.7;  ///< [-] Share of edges that begin with a new grasp.
  double step_size = 0.15;  ///< [rad or object sizes] Most that the objects move in one step.
  int edge_steps = 40;      ///< Most steps in one edge of the tree.
  int max_iterations = 0;   ///< Most edges to try; 0 for no limit.
  double gamma = 0.1;       ///< [-] Added to the diagonal of B B' in each node's metric.

  /// Grow the tree as the paper does: by single long steps, and jumps to new grasps. The step size
  /// is then a norm over all commands. The rest of the options are for that search alone.
  bool one_step = false;
  double kappa = 100;          ///< [1/J] For analytic smoothing.
  double sigma = 0.1;          ///< [rad] For randomised smoothing.
  int samples = 100;           ///< Likewise.
  bool global_metric = false;  ///< Find the nearest node by plain distance.
  bool stop_at_goal = true;    ///< Otherwise it uses all its iterations.
  double global_weight = 1;    ///< [rad] What the objects' radius counts for in plain distance.
};

}  // namespace dexplan
