#pragma once

#include <filesystem>
#include <string>

#include "dexplan/scene.h"
#include "io/yaml.h"

namespace dexplan {

/// A value on one line, in YAML's flow style.
std::string yaml_flow(const Yaml& value);

/// The scene's own document with its present start and goal, as a file in `directory` has to say
/// it.
/// @param held_folder Where the files that are in memory will be, relative to `directory`.
/// @throws InputError if a file that it names is gone.
std::string scene_text(const Scene& scene, const std::filesystem::path& directory,
                       const std::filesystem::path& held_folder);

}  // namespace dexplan
