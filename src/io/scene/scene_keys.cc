#include "io/scene/scene_keys.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "io/scene/goal_keys.h"
#include "io/scene/model_keys.h"
#include "io/search_settings.h"

namespace dexplan {
namespace {

std::optional<int> read_format(const Yaml& file) {
  if (file.kind != Yaml::Kind::kMap) {
    file.fail(file ? "this is not a scene: it has no keys" : "the scene is empty",
              "give a YAML file with 'robots', 'objects', 'start' and 'goal'");
  }
  if (file["segments"]) file.fail("this is a plan, not a scene", "give the scene that it names");
  const Yaml& format = file["format"];
  if (format && format.number() != 1 && format.number() != 2) {
    format.fail("the scene has format " + quote(format.text()),
                "this version of dexplan reads formats 1 and 2");
  }
  file.allow({"format", "world", "robots", "objects", "obstacles", "dynamics", "start", "goal",
              "tolerance", "workspace", "planner", "packages", "dataset"});
  if (!format) return std::nullopt;
  if (format.number() == 1 && file["world"])
    file["world"].fail("'world' is not a key of format 1", "write `format: 2`");
  return static_cast<int>(format.number());
}

void read_models(const Yaml& file, const std::filesystem::path& directory, Resources& resources,
                 SceneSpec& spec) {
  for (const Yaml& package : file["packages"].entries()) {
    resources.add_package(package.key, locate_path(package, directory, resources));
  }
  if (const Yaml& world = file["world"]) {
    spec.models = read_world(world, directory, resources);
    spec.gravity = spec.models.back().description.gravity;
    spec.soft_start = true;
    if (!spec.format) spec.format = kNewestSceneFormat;
  }
  for (const auto& [section, role] : {std::pair{"objects", Role::kObject},
                                      {"robots", Role::kRobot},
                                      {"obstacles", Role::kObstacle}}) {
    for (const Yaml& yaml : file[section].entries()) {
      if (yaml.key.empty() || std::ranges::count(spec.models, yaml.key, &ModelSpec::name) > 0) {
        yaml.fail("a model's name is empty or taken: " + quote(yaml.key), "give each its own name");
      }
      if (spec.models.size() >= kMaxModels)
        yaml.fail(fmt::format("the scene has over {} models", kMaxModels), "use fewer");
      spec.models.push_back(read_model_spec(yaml, role, spec.format.value_or(kNewestSceneFormat),
                                            directory, resources));
    }
  }
  if (spec.models.empty()) file.fail("the scene has no models", "add 'robots' and 'objects'");
  std::ranges::stable_sort(spec.models, {}, &ModelSpec::role);
}

/// The model that a key of a section names, out of those whose role is not after `last`.
ModelSpec& named_model(const Yaml& section, const Yaml& values, Role last, SceneSpec& spec) {
  Names known;
  for (ModelSpec& model : spec.models) {
    if (model.role <= last && known.emplace_back(model.name) == values.key) return model;
  }
  constexpr std::array kKinds{"objects", "objects or robots", "models"};
  values.fail(fmt::format("'{}' names {}, which is not one of the scene's {}", section.key,
                          quote(values.key), kKinds.at(static_cast<int>(last))),
              suggest(values.key, known));
}

/// In a world, a joint's own name serves in place of its model's.
ModelSpec* owner_of_joint(const Yaml& value, SceneSpec& spec) {
  if (value.kind != Yaml::Kind::kScalar || !to_number(value.scalar)) return nullptr;
  Names known;
  for (ModelSpec& model : spec.models) {
    if (!model.in_world) continue;
    for (const std::string& joint : joint_names(model.description)) {
      if (known.emplace_back(joint) == value.key) return &model;
    }
  }
  if (known.empty()) return nullptr;
  value.fail("the world has no hinge or slider named " + quote(value.key),
             suggest(value.key, known));
}

void read_start(const Yaml& section, SceneSpec& spec) {
  for (const Yaml& values : section.entries()) {
    if (ModelSpec* owner = owner_of_joint(values, spec)) {
      owner->start.source = values.source;
      owner->start.joints.push_back({values.key, values.number(), values.source});
    } else {
      read_pose(values, named_model(section, values, Role::kObstacle, spec).start);
    }
  }
}

void read_workspace(const Yaml& section, SceneSpec& spec) {
  for (const Yaml& values : section.entries()) {
    ModelSpec& model = named_model(section, values, Role::kObject, spec);
    for (const Yaml& range : values.entries()) {
      if (!range) continue;
      model.workspace.push_back({range.key, read_interval(range), range.source});
    }
  }
}

void read_settings(const Yaml& file, SceneSpec& spec) {
  const auto positive = [](const Yaml& value) {
    return value ? std::optional(value.positive()) : std::nullopt;
  };
  const Yaml& dynamics = file["dynamics"];
  dynamics.allow({"gravity", "time_step", "inertia_scale", "contact_margin"});
  if (dynamics["gravity"]) spec.gravity = dynamics["gravity"].vec3();
  spec.time_step = positive(dynamics["time_step"]);
  spec.inertia_scale = positive(dynamics["inertia_scale"]);
  spec.contact_margin = positive(dynamics["contact_margin"]);
  const Yaml& tolerance = file["tolerance"];
  tolerance.allow({"position", "angle"});
  spec.position_tolerance = positive(tolerance["position"]);
  spec.angle_tolerance = positive(tolerance["angle"]);
}

SearchOptions read_planner(const Yaml& planner) {
  SearchOptions options;
  for (const Yaml& value : planner.entries()) {
    try {
      set_search_option(options, value.key, value.text());
    } catch (const InputError& error) {
      value.fail(error.cause(), error.fix());
    }
  }
  return options;
}

}  // namespace

SceneSpec read_scene_spec(const Yaml& file, const std::string& name,
                          const std::filesystem::path& directory, Resources& resources) {
  SceneSpec spec{
      .name = name, .format = read_format(file), .search = read_planner(file["planner"])};
  read_models(file, directory, resources, spec);
  read_settings(file, spec);
  read_start(file["start"], spec);
  spec.goal = read_goal(file["goal"]);
  read_workspace(file["workspace"], spec);
  return spec;
}

}  // namespace dexplan
