#include "io/ranges_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/files.h"
#include "base/limits.h"
#include "compile/task.h"

namespace dexplan {
namespace {

/// The instance that a key names, out of those that have one of these roles.
int named_instance(const Yaml& value, const Model& model, std::initializer_list<Role> roles) {
  Names known;
  for (int i = 0; i < std::ssize(model.instances); ++i) {
    if (std::ranges::count(roles, model.instances[i].role) == 0) continue;
    if (known.emplace_back(model.instances[i].name) == value.key) return i;
  }
  value.fail(quote(value.key) + " is not a model that can be named here",
             suggest(value.key, known));
}

/// [lower, upper], or one number for both.
Range read_range(const Yaml& value) {
  if (value.kind == Yaml::Kind::kScalar) return {value.number(), value.number()};
  const std::vector<double> ends = value.numbers(2);
  if (ends[0] > ends[1]) {
    value.fail(fmt::format("the range of {} runs backward", quote(value.key)),
               "put the lower end first");
  }
  return {ends[0], ends[1]};
}

PoseRanges read_pose_ranges(const Yaml& section, const Model& model,
                            std::initializer_list<Role> roles) {
  PoseRanges pose;
  for (const Yaml& values : section.entries()) {
    const int instance = named_instance(values, model, roles);
    Names known;
    for (int v = 0; v < model.nv(); ++v) {
      const Dof& dof = model.dofs[v];
      if (dof.instance != instance) continue;
      const Yaml& value = values[known.emplace_back(workspace_key(model, v))];
      if (!value) continue;
      const Range range = pose.ranges[v] = read_range(value);
      for (const double end : {range.lower, range.upper}) {
        check_limits(end, model.displacements[v], dof.lower, dof.upper, value.source);
      }
    }
    const Yaml& symmetry = values[known.emplace_back("symmetry")];
    values.allow(known);
    if (!symmetry) continue;
    if (symmetry.text() != "any")
      symmetry.fail("symmetry is " + quote(symmetry.text()), "use `any`");
    if (pose.turns.try_emplace(values.key, model, instance).first->second.size() == 1) {
      symmetry.fail(
          "no turn leaves the shapes and inertia of " + quote(values.key) + " as they were",
          "give ranges for its angles");
    }
  }
  return pose;
}

PoseRanges workspace_ranges(const SceneData& scene) {
  PoseRanges pose;
  for (int v = 0; v < scene.model->nv_objects(); ++v) {
    if (!scene.task.goal.aimed[v]) continue;
    const Dof& dof = scene.model->dofs[v];
    const auto [lower, upper] = scene.task.workspace[v];
    pose.ranges[v] = {std::clamp(lower, dof.lower, dof.upper),
                      std::clamp(upper, dof.lower, dof.upper)};
  }
  return pose;
}

void read_factors(const Yaml& section, double least, const Model& model,
                  std::initializer_list<Role> roles, EpisodeRanges& ranges) {
  constexpr double kMostFactor = 1000;
  for (const Yaml& value : section.entries()) {
    named_instance(value, model, roles);
    const Range range = ranges.factors[section.key + "." + value.key] = read_range(value);
    if (range.lower >= least && range.upper <= kMostFactor) continue;
    value.fail(fmt::format("the {} of {} is out of range", section.key, quote(value.key)),
               fmt::format("use factors from {} to {}, such as [0.8, 1.2]", least, kMostFactor));
  }
}

}  // namespace

EpisodeRanges read_episode_ranges(const Yaml& section, const SceneData& scene) {
  const Model& model = *scene.model;
  section.allow({"start", "goal", "mass_factor", "friction_factor", "stiffness_factor"});
  const Yaml& goal = section["goal"];
  const bool named = goal.kind == Yaml::Kind::kScalar;
  if (named && goal.text() != "workspace") {
    goal.fail("the dataset's goal is " + quote(goal.text()), "give ranges, or `workspace`");
  }
  EpisodeRanges ranges{
      static_cast<bool>(section),
      read_pose_ranges(section["start"], model, {Role::kObject, Role::kRobot}),
      named || !section ? workspace_ranges(scene) : read_pose_ranges(goal, model, {Role::kObject})};
  read_factors(section["mass_factor"], 1e-3, model, {Role::kObject}, ranges);
  read_factors(section["stiffness_factor"], 1e-3, model, {Role::kRobot}, ranges);
  read_factors(section["friction_factor"], 0, model, {Role::kObject, Role::kRobot, Role::kObstacle},
               ranges);
  return ranges;
}

EpisodeRanges load_episode_ranges(const Scene& scene, const std::filesystem::path& file) {
  const Yaml document = file.empty() ? parse_yaml(scene.data().spec->origin.text, scene.name())
                                     : parse_yaml(read_text(file, kMaxSceneBytes), file.string());
  if (!file.empty() && !document["dataset"]) {
    document.fail("the file has no `dataset` section",
                  "put the ranges under `dataset:`, as in a scene file");
  }
  return read_episode_ranges(document["dataset"], scene.data());
}

}  // namespace dexplan
