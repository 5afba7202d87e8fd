#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "dexplan/error.h"
#include "dexplan/search_options.h"
#include "dexplan/types.h"

namespace dexplan {

struct SceneData;

/// Values by coordinate name, such as {{"box.yaw", 1.57}}.
using NamedValues = std::map<std::string, double>;

/// Robots, objects, obstacles and a task. Immutable, cheap to copy and safe to share among threads.
class Scene {
 public:
  explicit Scene(std::shared_ptr<const SceneData> data);

  /// The path or bundled name that the scene was loaded from.
  const std::string& name() const;

  /// Names of the entries of a configuration q: the objects' first, then the robots'.
  const std::vector<std::string>& coordinates() const;
  /// Names of the entries of a displacement. A free base has x y z rx ry rz, in world axes.
  const std::vector<std::string>& displacements() const;
  /// Names of the entries of a command u, which are the last coordinates.
  const std::vector<std::string>& commands() const;

  Vector start() const;
  /// The coordinates that the goal names. For one with ranges or regions, a point within it; for
  /// one with stages, the last.
  NamedValues goal() const;
  /// The defaults, overridden by the scene file's `planner` section.
  const SearchOptions& search_options() const;
  /// What loading assumed, changed or ignored, one sentence each.
  const std::vector<std::string>& notes() const;

  /// A copy that starts at q.
  /// @throws InputError if q has the wrong size, is outside the limits or is in deep overlap.
  Scene with_start(const ConstVectorRef& q) const;
  /// A copy whose goal is these object coordinates. One left out does not matter.
  /// @throws InputError on an unknown name, or a goal outside the limits or inside an obstacle.
  Scene with_goal(const NamedValues& goal) const;
  /// A copy whose goal is YAML or JSON text as under a scene's `goal`, such as "{cube: {in: bin}}".
  /// @throws InputError
  Scene with_goal_text(std::string_view text) const;

  /// The library's own view of the scene. Its type is not part of the public API.
  const SceneData& data() const { return *data_; }

 private:
  std::shared_ptr<const SceneData> data_;
};

/// Reads a scene file, the bundled scene of that name, or an MJCF world, which has no goal yet.
/// @throws InputError
Scene load_scene(const std::filesystem::path& path_or_name);

/// Reads a scene from YAML or JSON text. Paths in it are relative to `directory`.
/// @throws InputError
Scene parse_scene(std::string_view text, const std::filesystem::path& directory = ".");

/// The names that load_scene() knows without a file.
std::vector<std::string> bundled_scenes();

}  // namespace dexplan
