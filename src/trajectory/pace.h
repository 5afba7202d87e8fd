#pragma once

#include <span>
#include <vector>

#include "dexplan/types.h"

namespace dexplan {

/// Lengthens some durations, and little more than it must, until a motion that starts and ends at
/// rest keeps within limits on acceleration. That is measured from the middle of one interval to
/// the middle of the next.
/// @param moves What each interval adds to the position.
/// @param limits For each knot, of which there is one more than there are intervals.
void slow_down(std::span<const Vector> moves, std::span<const Vector> limits,
               std::vector<double>& durations);

}  // namespace dexplan
