#include "io/scene/scene_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "compile/compile.h"
#include "io/json.h"
#include "io/meshes/mesh_file.h"
#include "io/ranges_file.h"
#include "io/scene/scene_keys.h"
#include "spec/world.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

/// Gives a scene's document a section, in place of any that it has.
void set_section(Yaml& file, const std::string& key, const std::string& text) {
  if (text.empty() || file.kind != Yaml::Kind::kMap) return;
  Yaml section = parse_yaml(text, "--" + key);
  section.key = key;
  std::erase_if(file.children, [&](const Yaml& child) { return child.key == key; });
  file.children.push_back(std::move(section));
}

void add_task(Yaml& file, const SceneExtras& extras) {
  if (extras.goal.empty() && extras.tolerance.empty()) return;
  // A plan is judged by its scene's own goal, so one that was made for another would be invalid.
  if (const Yaml& own = file["goal"]; !own.children.empty()) {
    own.fail("the scene has a goal of its own",
             "remove it, or leave out --goal and --tolerance and edit the scene");
  }
  set_section(file, "goal", extras.goal);
  set_section(file, "tolerance", extras.tolerance);
}

/// A scene's text, and what it says.
struct SceneDocument {
  /// @param file_name Of the text, for messages; empty if no user wrote it.
  SceneDocument(std::string text, const std::string& file_name, const fs::path& directory,
                Resources& resources, const SceneExtras& extras = {})
      : file(parse_yaml(text, file_name)) {
    add_task(file, extras);
    spec = read_scene_spec(file, file_name, directory, resources);
    if (!spec.format && extras.format > 0) spec.format = extras.format;
    std::error_code ignored;
    spec.origin = {std::move(text),
                   directory == kBundledDirectory
                       ? directory
                       : fs::absolute(directory.empty() ? "." : directory, ignored),
                   resources.memory_files()};
  }

  Scene to_scene() && {
    Scene scene = compile(std::make_shared<const SceneSpec>(std::move(spec)));
    read_episode_ranges(file["dataset"], scene.data());  // Only to report its mistakes.
    return scene;
  }

  Yaml file;
  SceneSpec spec;
};

Scene read_alone(std::string text, const std::string& name, const fs::path& directory,
                 const SceneExtras& extras = {}) {
  if (!extras.keyframe.empty()) {
    throw InputError({name}, "--keyframe is for an MJCF world, and this is a scene",
                     "name the keyframe in the scene, under 'world' or 'start'");
  }
  Resources resources;
  return SceneDocument(std::move(text), name, directory, resources, extras).to_scene();
}

bool may_be_world(const fs::path& path) {
  const std::string extension = lower_case(path.extension().string());
  return extension == ".xml" || extension == ".mjcf";
}

[[noreturn]] void refuse_model(const fs::path& path) {
  throw InputError({path.string()},
                   may_be_world(path) ? "this is a model, not a scene: a world has both actuators "
                                        "and something else that can move"
                                      : "this is a model, not a scene",
                   "name it under 'robots' or 'objects' in a scene file, with `file:`");
}

enum class LoneRobot { kAccepted, kRefused };

/// The scene that a model file stands for: its world, or else a fixed robot.
SceneDocument describe_model_file(const fs::path& path, const SceneExtras& extras, LoneRobot lone) {
  if (lone == LoneRobot::kRefused && !may_be_world(path)) refuse_model(path);
  const std::string file = quote_json(path.string());
  Resources resources;
  SceneDocument robot(
      fmt::format("robots: {{{}: {{file: {}}}}}", quote_json(path.stem().string()), file), "", "",
      resources);
  if (!may_be_world(path) || !is_world(robot.spec.models.front().description)) {
    if (lone == LoneRobot::kRefused) refuse_model(path);
    return robot;
  }
  const std::string start =
      extras.keyframe.empty() ? "" : ", keyframe: " + quote_json(extras.keyframe);
  return {fmt::format("world: {{file: {}{}}}", file, start), "", "", resources, extras};
}

Scene read_model_file(const fs::path& path, const SceneExtras& extras, LoneRobot lone) {
  try {
    SceneDocument document =
        describe_model_file(path.has_filename() ? path : path.parent_path(), extras, lone);
    document.spec.name = path.string();
    return std::move(document).to_scene();
  } catch (const InputError& error) {
    if (!error.source().file.empty()) throw;
    throw InputError({path.string()}, error.cause(), error.fix());
  }
}

}  // namespace

Scene read_scene(std::string text, const std::string& name, const fs::path& directory,
                 Resources& resources) {
  return SceneDocument(std::move(text), name, directory, resources).to_scene();
}

bool is_model_file(const fs::path& path) {
  const Names extensions{".urdf", ".sdf", ".world", ".xml", ".mjcf", ".xacro"};
  std::error_code ignored;
  return std::ranges::count(extensions, lower_case(path.extension().string())) > 0 ||
         is_mesh_file(path) || fs::exists(path / "model.config", ignored);
}

Scene load_scene_with(const fs::path& path_or_name, const SceneExtras& extras) {
  const std::string name = path_or_name.string();
  std::error_code ignored;
  const auto bundled = find_embedded(scene_files(), name + ".yaml");
  if (bundled && !fs::is_regular_file(path_or_name, ignored)) {
    return read_alone(std::string(*bundled), name, kBundledDirectory, extras);
  }
  if (!path_or_name.has_parent_path() && !fs::exists(path_or_name, ignored)) {
    throw InputError({name}, "no file or bundled scene has this name",
                     suggest(path_or_name.stem().string(), bundled_scenes()));
  }
  if (is_model_file(path_or_name))
    return read_model_file(path_or_name, extras, LoneRobot::kRefused);
  return read_alone(read_text(path_or_name, kMaxSceneBytes), name, path_or_name.parent_path(),
                    extras);
}

Scene load_scene(const fs::path& path_or_name) { return load_scene_with(path_or_name, {}); }

Scene load_scene_or_model(const fs::path& path_or_name) {
  if (!is_model_file(path_or_name)) return load_scene(path_or_name);
  return read_model_file(path_or_name, {}, LoneRobot::kAccepted);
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
