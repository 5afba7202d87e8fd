#pragma once

#include "planning/rearrange/strokes.h"

namespace dexplan {

/// Proposes ways to move a jointed object with the outside of a closed gripper that cannot turn,
/// and so cannot keep hold of a handle that does. Those with the most leverage tend to come first.
/// @param target A configuration that has the object where it should go.
std::vector<Stroke> prods(const Model& whole, std::span<const double> q,
                          const Configuration& target, int object, const Gripper& gripper,
                          Random& random);

}  // namespace dexplan
