#pragma once

#include "dexplan/planner.h"
#include "model/submodel.h"
#include "trajectory/path.h"

namespace dexplan {

/// What a sequence of moves may spend on the search through contact, and what it has spent.
struct SearchAllowance {
  SearchOptions search;
  PlanOptions options;
  int iterations = 0;
  std::string diagnosis;  ///< Of the last search that failed.
};

/// Extends a path by pushing, pivoting or rolling some objects into a goal, while the rest stand
/// still, and then lets go if they can rest there.
/// @param most_iterations For this one search.
bool move_by_contact(const SceneData& scene, const std::vector<int>& moving, const Goal& goal,
                     int most_iterations, SearchAllowance& allowance, Random& random, Path& path);

}  // namespace dexplan
