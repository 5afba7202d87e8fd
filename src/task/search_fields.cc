#include "task/search_fields.h"

#include <fmt/core.h>

#include <array>

namespace dexplan {

std::span<const SearchField> search_fields() {
  using S = SearchOptions;
  static const auto fields = std::to_array<SearchField>({
      {"goal_bias", &S::goal_bias, 0, 1, "Share of subgoals that are the goal itself."},
      {"regrasp_probability", &S::regrasp_probability, 0, 1,
       "Share of edges that begin with a new grasp."},
      {"step_size", &S::step_size, 1e-4, 1,
       "Most that the objects move in one step, in radians or object sizes."},
      {"edge_steps", &S::edge_steps, 1, 1000, "Most steps in one edge of the tree."},
      {"max_iterations", &S::max_iterations, 0, 2e9, "Most edges to try; 0 for no limit."},
      {"gamma", &S::gamma, 1e-9, 1e3, "Regularisation of each node's metric."},
      {"one_step", &S::one_step, 0, 1, "Grow by single steps and jumps, as the paper does."},
      {"kappa", &S::kappa, 1e-6, 1e12, "With one_step: the barrier weight, in 1/J."},
      {"sigma", &S::sigma, 1e-6, 10, "With one_step: randomised smoothing's noise, in radians."},
      {"samples", &S::samples, 1, 1e5, "With one_step: randomised smoothing's samples."},
      {"global_metric", &S::global_metric, 0, 1, "With one_step: choose nodes by plain distance."},
      {"stop_at_goal", &S::stop_at_goal, 0, 1, "With one_step: stop when a node meets the goal."},
      {"global_weight", &S::global_weight, 1e-3, 1e3,
       "With global_metric: the radians that the objects' radius counts for."},
  });
  return fields;
}

void check_search_options(const SearchOptions& options, const Source& source) {
  for (const SearchField& field : search_fields()) {
    const double value =
        std::visit([&](auto member) { return static_cast<double>(options.*member); }, field.member);
    if (value >= field.lower && value <= field.upper) continue;
    throw InputError(source, fmt::format("planner option '{}' is {}", field.name, value),
                     fmt::format("use a value from {} to {}", field.lower, field.upper));
  }
}

}  // namespace dexplan
