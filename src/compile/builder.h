// From a scene's entries to its Model.
#pragma once

#include <span>

#include "compile/entry.h"
#include "model/model.h"

namespace dexplan {

/// Merges welded links into bodies, numbers the coordinates, turns meshes into convex shapes,
/// completes the objects' masses and pairs the shapes. Instance i is entry i; objects must come
/// first, then robots. A stiffness that nothing gives is left at zero.
Model build_model(std::span<const Entry> entries, Remarks& remarks);

/// Applies an entry's `mass` and `inertia`, estimates what an object lacks, and sums the links'
/// mass properties into their bodies.
/// @param specs For each link of the model, what it was built from.
void complete_masses(Model& model, int instance, const Entry& entry,
                     std::span<const LinkSpec* const> specs, Remarks& remarks);

}  // namespace dexplan
