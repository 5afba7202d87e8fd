// Ways of reading a scene that the library's own commands need.
#pragma once

#include <filesystem>
#include <string>

#include "dexplan/scene.h"
#include "io/resources.h"

namespace dexplan {

/// Whether the path's extension is that of a model or a mesh, or it is a Gazebo model's folder.
bool is_model_file(const std::filesystem::path& path);

/// What the caller adds to a scene. Each is empty or 0 where it adds nothing.
struct SceneExtras {
  int format = 0;         ///< For a scene that states none.
  std::string goal;       ///< As under that key of a scene file, for a scene that has none.
  std::string tolerance;  ///< Likewise, for that goal.
  std::string keyframe;   ///< The start of an MJCF world.
};

/// load_scene(), with those. Messages call each by its option on the command line.
/// @throws InputError
Scene load_scene_with(const std::filesystem::path& path_or_name, const SceneExtras& extras);

/// Like load_scene(), but also reads a lone model or mesh file, as a fixed robot.
Scene load_scene_or_model(const std::filesystem::path& path_or_name);

/// Reads a scene's text, whose paths are relative to `directory`, and compiles it.
Scene read_scene(std::string text, const std::string& name, const std::filesystem::path& directory,
                 Resources& resources);

}  // namespace dexplan
