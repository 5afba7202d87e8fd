#include "task_arguments.h"

#include "base/text.h"
#include "task/scene_data.h"

namespace dexplan::cli {

void TaskArguments::declare(Arguments& arguments) {
  arguments.positional("SCENE", scene, "A scene file, a bundled scene's name, or an MJCF world.");
  arguments.option("--goal", "YAML", extras.goal,
                   "For a scene with none, as in '{cube: {x: 0.1}, drawer: 0.12}'.");
  arguments.option("--tolerance", "YAML", extras.tolerance,
                   "Of that goal, as in '{position: 0.01, angle: 0.1}'.");
  arguments.option("--keyframe", "NAME", extras.keyframe, "Start an MJCF world there.");
}

Scene TaskArguments::load() const {
  Scene loaded = load_scene_with(scene, extras);
  if (!is_model_file(scene) || !loaded.data().task.goal.is_empty()) return loaded;
  Names objects;
  for (const Instance& instance : loaded.data().model->instances) {
    if (instance.role == Role::kObject) objects.push_back(instance.name);
  }
  throw InputError(
      {scene}, "the world has no goal",
      "give one, as in --goal '{OBJECT: {x: 0.1}, JOINT: 0.12}'; its objects are " + join(objects));
}

}  // namespace dexplan::cli
