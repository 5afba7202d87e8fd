#pragma once

#include <string>

#include "arguments.h"
#include "io/scene/scene_file.h"

namespace dexplan::cli {

/// The arguments that say what to plan: a scene, or a world and a goal in it.
struct TaskArguments {
  void declare(Arguments& arguments);

  /// @throws InputError
  Scene load() const;

  std::string scene;
  SceneExtras extras;
};

}  // namespace dexplan::cli
