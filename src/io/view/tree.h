// The search tree in coordinates that can be plotted.
#pragma once

#include <string>
#include <vector>

#include "dexplan/plan.h"
#include "task/scene_data.h"
#include "trajectory/sample.h"

namespace dexplan {

/// There is a coordinate for each of the objects' displacements, with roll, pitch and yaw for a
/// free rotation. Angles run on past half a turn, so that no edge jumps across the plot.
struct TreeChart {
  std::vector<std::string> names;
  Matrix nodes;              ///< One row for each node.
  Matrix trace;              ///< One row for each knot of the plan.
  Vector goal;               ///< NaN where it does not matter.
  std::vector<int> sampled;  ///< A few hundred nodes at most, among them those of the plan's path.
  Matrix reach;              ///< For each of those, SearchTree::reach in these coordinates.
};

/// The tree must be aligned with the scene, and not empty.
/// @throws InputError if its arrays do not agree with each other.
TreeChart chart_tree(const SceneData& scene, const SearchTree& tree, const PlanSampler& sampler);

}  // namespace dexplan
