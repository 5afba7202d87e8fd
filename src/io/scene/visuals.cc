#include "io/scene/visuals.h"

#include <algorithm>

#include "io/scene/scene_file.h"
#include "task/scene_data.h"

namespace dexplan {

Scene with_visuals(const Scene& scene) {
  SceneData data = scene.data();
  try {
    Resources resources(true);
    resources.set_memory_files(data.spec->origin.files);
    const SceneData drawn =
        read_scene(data.spec->origin.text, data.name, data.spec->origin.directory, resources)
            .data();
    if (drawn.fingerprint != data.fingerprint) return scene;
    data.model = drawn.model;
    for (const std::string& note : drawn.notes) {
      const bool about_visuals = note.find("visual meshes") != note.npos;
      if (about_visuals && std::ranges::count(data.notes, note) == 0) data.notes.push_back(note);
    }
  } catch (const InputError&) {
    return scene;
  }
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

}  // namespace dexplan
