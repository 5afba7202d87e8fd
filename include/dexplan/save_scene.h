#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "dexplan/scene.h"

namespace dexplan {

/// Writes a scene file that load_scene() reads as this scene, with its present start and goal.
/// Model files on disk stay where they are. Those that exist only in memory go into a folder beside
/// it, whose name is the file's with ".files" added. Either all is written or nothing is changed.
/// @return Warnings. There is one if loading will settle the start, as it lowers what hovers.
/// @throws InputError if it cannot be written, or if its model files have changed or gone.
std::vector<std::string> save_scene(const Scene& scene, const std::filesystem::path& path);

}  // namespace dexplan
