#pragma once

#include <cstdint>

#include "trajectory/path.h"

namespace dexplan {

/// Completes a path that has brought the objects to the goal. Where the task asks for it and they
/// can rest there, the robots let go and back away; then they move to their own goal, if they have
/// one. Returns false if that cannot be done.
bool add_ending(const Model& model, const Task& task, std::uint64_t seed, Path& path);

}  // namespace dexplan
