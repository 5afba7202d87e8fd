// A loaded scene as bytes, for a process that has none of its files.
#pragma once

#include <string>
#include <string_view>

#include "dexplan/scene.h"

namespace dexplan {

/// The whole scene, compiled and as its spec. Meshes that only serve to be drawn go by their paths.
/// This is no file format: only the same version of the library reads it.
std::string pack_scene(const Scene& scene);

/// @throws InputError if the bytes do not give the scene that was packed.
Scene unpack_scene(std::string_view bytes);

}  // namespace dexplan
