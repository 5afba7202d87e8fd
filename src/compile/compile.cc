#include "compile/compile.h"

#include <algorithm>

#include "base/spans.h"
#include "compile/defaults.h"
#include "compile/fingerprint.h"
#include "compile/goals.h"
#include "compile/task.h"

namespace dexplan {
namespace {

void make_task(const SceneSpec& spec, std::span<const Entry> entries, Model& model, SceneData& data,
               Remarks& remarks) {
  Task& task = data.task;
  task.keeps_bystanders = spec.conventions.lets_go;
  task.start = make_start(model, entries);
  complete_tolerance(spec, model, task, remarks);
  data.given_workspace = given_workspace(model, entries);
  make_goals(spec.goal, model, entries, data);  // Reports a mistake in it before any overlap.
  remove_stuck_pairs(model, task.start, remarks);
  try {
    settle_start(model, task.start,
                 {.drop = true, .soft = spec.soft_start, .only_to_look_at = task.goal.is_empty()},
                 places_in(start_poses(entries), entries), remarks);
  } catch (const InputError& error) {
    // An overlap is often what a warning, such as of a mesh in millimetres, leads to.
    std::string cause = error.cause();
    for (const std::string& warning : remarks.warnings) cause += "\n  note: " + warning;
    throw InputError(error.source(), cause, error.fix());
  }
  make_goals(spec.goal, model, entries, data);
  check_goals_are_clear(spec.goal, model, entries, task);
  complete_workspace(model, data.given_workspace, task);
  Names assumed;
  for (int v = 0; v < model.nv_objects(); ++v) {
    if (data.given_workspace.contains(v) || !model.moves_object(v)) continue;
    assumed.push_back(model.instances[model.dofs[v].instance].name + "." + workspace_key(model, v));
  }
  if (!assumed.empty()) remarks.notes.push_back("assumed the workspace of " + join(assumed, 6));
}

std::vector<Entry> make_entries(const SceneSpec& spec, Remarks& remarks) {
  std::vector<Entry> entries;
  entries.reserve(spec.models.size());
  for (const ModelSpec& model : spec.models)
    entries.push_back(make_entry(model, spec.conventions, remarks));
  return entries;
}

SceneData compile_newest(const SceneSpec& spec, int format) {
  Remarks remarks;
  std::vector<Entry> entries = make_entries(spec, remarks);
  Model model = build_model(entries, remarks);
  model.actuation.limits_effort =
      spec.conventions.limits_effort &&
      std::ranges::any_of(model.actuation.actuators,
                          [](const Actuator& a) { return a.effort != Range::all(); });
  complete_dynamics(spec, model, remarks);
  SceneData data{.search = spec.search, .name = spec.name, .format = format};
  make_task(spec, entries, model, data, remarks);
  data.model = std::make_shared<const Model>(std::move(model));
  data.notes = std::move(remarks.notes);
  data.warnings = std::move(remarks.warnings);
  return data;
}

SceneData compile_as(std::shared_ptr<const SceneSpec> spec, int format) {
  SceneData data =
      format == 1 ? compile_newest(as_format_1(*spec), format) : compile_newest(*spec, format);
  data.fingerprint = fingerprint_of(*data.model, format);
  data.spec = std::move(spec);
  return data;
}

}  // namespace

Scene compile(std::shared_ptr<const SceneSpec> spec) {
  const int format = spec->format.value_or(kNewestSceneFormat);
  return Scene(std::make_shared<const SceneData>(compile_as(std::move(spec), format)));
}

void replace_goal(const GoalSpec& goal, SceneData& data) {
  const SceneSpec old = data.format == 1 ? as_format_1(*data.spec) : SceneSpec{};
  Remarks told_already;
  const std::vector<Entry> entries =
      make_entries(data.format == 1 ? old : *data.spec, told_already);
  make_goals(goal, *data.model, entries, data);
  check_goals_are_clear(goal, *data.model, entries, data.task);
  complete_workspace(*data.model, data.given_workspace, data.task);
}

Scene with_goal(const Scene& scene, const GoalSpec& goal) {
  SceneData data = scene.data();
  replace_goal(goal, data);
  data.has_own_goal = true;
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

std::optional<std::vector<double>> translate(const Model& from, std::span<const double> q,
                                             const Model& to) {
  std::vector<double> values;
  for (const std::string& name : to.coordinates) {
    const auto own = std::ranges::find(from.coordinates, name);
    const auto follower = std::ranges::find(from.followers, name, &FollowerJoint::name);
    if (own != from.coordinates.end()) {
      values.push_back(q[own - from.coordinates.begin()]);
    } else if (follower != from.followers.end()) {
      const Body& body = from.bodies[follower->body];
      values.push_back(body.coupling.position(q[body.iq]));
    } else {
      return std::nullopt;
    }
  }
  return values;
}

Scene in_format(const Scene& scene, int format) {
  const SceneData& now = scene.data();
  if (now.format == format || now.spec->format) return scene;
  SceneData data = compile_as(now.spec, format);
  data.name = now.name;
  Scene then(std::make_shared<const SceneData>(std::move(data)));
  if (now.has_own_start) {
    const auto start = translate(*now.model, now.task.start, *then.data().model);
    if (start) then = then.with_start(as_vector(*start));
  }
  if (!now.has_own_goal) return then;
  return now.full_goal ? with_goal(then, *now.full_goal) : then.with_goal(scene.goal());
}

}  // namespace dexplan
