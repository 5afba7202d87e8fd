#include "io/scene/scene_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "compile/compile.h"
#include "io/json.h"
#include "io/meshes/mesh_file.h"
#include "io/ranges_file.h"
#include "io/scene/scene_keys.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

Scene read_alone(std::string text, const std::string& name, const fs::path& directory) {
  Resources resources;
  return read_scene(std::move(text), name, directory, resources);
}

}  // namespace

Scene read_scene(std::string text, const std::string& name, const fs::path& directory,
                 Resources& resources) {
  const Yaml file = parse_yaml(text, name);
  auto spec = std::make_shared<SceneSpec>(read_scene_spec(file, name, directory, resources));
  std::error_code ignored;
  spec->origin = {std::move(text),
                  directory == kBundledDirectory
                      ? directory
                      : fs::absolute(directory.empty() ? "." : directory, ignored),
                  resources.memory_files()};
  Scene scene = compile(std::move(spec));
  read_episode_ranges(file["dataset"], scene.data());  // Only to report its mistakes.
  return scene;
}

bool is_model_file(const fs::path& path) {
  const Names extensions{".urdf", ".sdf", ".world", ".xml", ".mjcf", ".xacro"};
  std::error_code ignored;
  return std::ranges::count(extensions, lower_case(path.extension().string())) > 0 ||
         is_mesh_file(path) || fs::exists(path / "model.config", ignored);
}

Scene load_scene(const fs::path& path_or_name) {
  const std::string name = path_or_name.string();
  std::error_code ignored;
  const auto bundled = find_embedded(scene_files(), name + ".yaml");
  if (bundled && !fs::is_regular_file(path_or_name, ignored)) {
    return read_alone(std::string(*bundled), name, kBundledDirectory);
  }
  if (!path_or_name.has_parent_path() && !fs::exists(path_or_name, ignored)) {
    throw InputError({name}, "no file or bundled scene has this name",
                     suggest(path_or_name.stem().string(), bundled_scenes()));
  }
  if (is_model_file(path_or_name)) {
    throw InputError({name}, "this is a model, not a scene",
                     "name it under 'robots' or 'objects' in a scene file, with `file:`");
  }
  return read_alone(read_text(path_or_name, kMaxSceneBytes), name, path_or_name.parent_path());
}

Scene load_scene_or_model(const fs::path& path_or_name) {
  if (!is_model_file(path_or_name)) return load_scene(path_or_name);
  const fs::path path = path_or_name.has_filename() ? path_or_name : path_or_name.parent_path();
  const std::string text = fmt::format("robots: {{{}: {{file: {}}}}}",
                                       quote_json(path.stem().string()), quote_json(path.string()));
  try {
    SceneData data = read_alone(text, "", "").data();
    data.name = path_or_name.string();
    return Scene(std::make_shared<const SceneData>(std::move(data)));
  } catch (const InputError& error) {
    if (!error.source().file.empty()) throw;
    throw InputError({path_or_name.string()}, error.cause(), error.fix());
  }
}

Scene parse_scene(std::string_view text, const fs::path& directory) {
  if (text.size() > kMaxSceneBytes) {
    throw InputError(
        {}, fmt::format("the scene is over the limit of {} MiB", kMaxSceneBytes / kMebibyte),
        "make it smaller");
  }
  return read_alone(decode_text(text, ""), "", directory);
}

std::vector<std::string> bundled_scenes() {
  Names names;
  for (const EmbeddedFile& file : scene_files()) {
    if (file.name.ends_with(".yaml")) names.push_back(fs::path(file.name).stem().string());
  }
  return names;
}

}  // namespace dexplan
