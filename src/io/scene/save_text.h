#pragma once

#include <filesystem>
#include <string>

#include "dexplan/scene.h"

namespace dexplan {

/// The scene's own document with its present start and goal, as a file in `directory` has to say
/// it.
/// @param held_folder Where the files that are in memory will be, relative to `directory`.
/// @throws InputError if a file that it names is gone.
std::string scene_text(const Scene& scene, const std::filesystem::path& directory,
                       const std::filesystem::path& held_folder);

}  // namespace dexplan
