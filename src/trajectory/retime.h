#pragma once

#include "trajectory/path.h"

namespace dexplan {

/// [steps per time step] How fast to run a contact segment, so many steps from its nearer end.
double gentle_pace(double steps_from_rest);

/// From a path's last knot to the scene's goal.
Separation error_at_end(const SceneData& scene, const Path& path);

/// An unverified plan that follows a path, timed within the joints' limits on speed and
/// acceleration. A transit gains knots along its lines, so as to start and stop smoothly.
/// @param speed Scales the speeds that it chooses, as far as those limits allow.
Plan retime(const SceneData& scene, const Path& path, std::uint64_t seed, double speed = 1);

}  // namespace dexplan
