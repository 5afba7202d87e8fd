#pragma once

#include "planning/roadmap/roadmap.h"

namespace dexplan {

/// Of the scene that it was taken from.
int format_of(const SceneSignature& signature);

/// The scene as the roadmap knew it: one that states no format is read in the roadmap's.
/// @throws InputError
Scene scene_for(const Scene& scene, const Roadmap& roadmap);

}  // namespace dexplan
