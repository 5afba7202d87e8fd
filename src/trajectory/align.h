#pragma once

#include "dexplan/plan.h"

namespace dexplan {

/// The scene as the plan knew it. One that states no format is read in the plan's. One with no goal
/// takes the plan's goal and tolerance, and starts at its first knot.
/// @throws InputError
Scene scene_for(const Scene& scene, const Plan& plan);

/// A copy of the plan, with its columns in the scene's order. The column of a joint that follows
/// another in this scene becomes that of its leader.
/// @throws InputError if its names or the shapes of its arrays do not fit the scene, or if it holds
/// a number that is not finite.
Plan align(const Scene& scene, const Plan& plan);

}  // namespace dexplan
