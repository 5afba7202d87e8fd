#include "io/scene/visuals.h"

#include <algorithm>

#include "base/limits.h"
#include "io/meshes/mesh_file.h"
#include "io/resources.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// Reads each file once, and shares a mesh among the visuals that place it alike.
class VisualMeshes {
 public:
  explicit VisualMeshes(const SceneData& scene) {
    if (scene.spec) resources_.set_memory_files(scene.spec->origin.files);
  }

  /// Null if it cannot be read.
  std::shared_ptr<const Mesh> read(const Visual& visual) {
    const auto& [R, p] = visual.from_file;
    const auto [entry, fresh] = meshes_.try_emplace(
        {visual.file,
         {R.x.x, R.x.y, R.x.z, R.y.x, R.y.y, R.y.z, R.z.x, R.z.y, R.z.z, p.x, p.y, p.z}});
    if (!fresh) return entry->second;
    try {
      Mesh mesh;
      append_mesh(mesh, *resources_.mesh(visual.file, {1, 1, 1}, {}), visual.from_file, {});
      for (const Vec3& vertex : mesh.vertices) check_position(vertex, visual.file, {});
      return entry->second = std::make_shared<const Mesh>(std::move(mesh));
    } catch (const InputError&) {
      return nullptr;
    }
  }

 private:
  Resources resources_;
  std::map<std::pair<std::string, std::array<double, 12>>, std::shared_ptr<const Mesh>> meshes_;
};

}  // namespace

Scene with_visuals(const Scene& scene) {
  SceneData data = scene.data();
  auto model = std::make_shared<Model>(*data.model);
  VisualMeshes meshes(data);
  std::map<int, std::set<std::string>> unread;  // By instance.
  for (Link& link : model->links) {
    bool whole = true;
    for (Visual& visual : link.visuals) {
      if (visual.mesh || visual.file.empty()) continue;
      visual.mesh = meshes.read(visual);
      if (visual.mesh) continue;
      whole = false;
      unread[link.instance].insert(std::filesystem::path(visual.file).filename().string());
    }
    if (!whole) link.visuals.clear();
  }
  for (const auto& [instance, files] : unread) {
    data.notes.push_back(model->instances[instance].name +
                         ": collision shapes are drawn for visual meshes that cannot be read: " +
                         join({files.begin(), files.end()}, 4));
  }
  data.model = std::move(model);
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

}  // namespace dexplan
