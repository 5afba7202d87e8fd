// From a scene file to a SceneSpec.
#pragma once

#include <string>

#include "io/resources.h"
#include "io/yaml.h"
#include "spec/scene_spec.h"

namespace dexplan {

/// Reads a scene's document, and the files that it names.
/// @param name For messages; empty for a scene that a program made.
/// @throws InputError
SceneSpec read_scene_spec(const Yaml& file, const std::string& name,
                          const std::filesystem::path& directory, Resources& resources);

}  // namespace dexplan
