#pragma once

#include <span>

#include "compile/entry.h"
#include "model/model.h"

namespace dexplan {

/// Lists the pairs of geoms that may touch, by the filters of their files.
/// @param links, geoms What each of the model's was built from.
void pair_shapes(Model& model, std::span<const Entry> entries,
                 std::span<const LinkSpec* const> links,
                 std::span<const CollisionSpec* const> geoms);

}  // namespace dexplan
