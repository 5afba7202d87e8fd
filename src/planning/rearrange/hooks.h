#pragma once

#include <vector>

#include "planning/rearrange/placements.h"

namespace dexplan {

/// Poses in which a free tool lies on its support with a face just behind a free object, so that
/// moving it along a level heading draws the object along. Those come first that leave most of the
/// tool on the side to which it is drawn.
std::vector<Resting> hooking_places(const Model& whole, std::span<const double> q, int tool,
                                    int object, const Vec3& heading, Random& random);

/// [m] Between that face and the object.
inline constexpr double kHookGap = 0.015;

}  // namespace dexplan
