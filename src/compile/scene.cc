#include "dexplan/scene.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/spans.h"
#include "compile/compile.h"
#include "compile/task.h"
#include "dynamics/arguments.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

int coordinate_count(const Dof& dof) { return dof.type == DofType::kFreeRotation ? 4 : 1; }

/// Checks the limits, and gives each quaternion unit length.
void make_valid(const Model& model, std::vector<double>& q) {
  check_configuration(model, q);
  for (const Dof& dof : model.dofs) {
    if (dof.type != DofType::kFreeRotation) {
      check_limits(q[dof.iq], model.coordinates[dof.iq], dof.lower, dof.upper, {});
      continue;
    }
    // One that is of unit length already must come back bit for bit.
    const Quaternion turn = quaternion_at(q, dof.iq);
    const bool unit = std::abs(turn.w * turn.w + squared_norm(turn.v) - 1) < 1e-12;
    if (!unit) set_quaternion(q, dof.iq, normalized(turn));
  }
}

void set_goal(SceneData& data, const NamedValues& goal) {
  const Model& model = *data.model;
  Task& task = data.task;
  const Names& known = model.coordinates;
  if (data.full_goal) task.lets_go = task.keeps_bystanders;
  data.full_goal.reset();
  task.stages.clear();
  task.goal = {.q = task.start, .aimed = task.goal.aimed, .tolerance = task.goal.tolerance};
  for (const auto& [name, value] : goal) {
    const auto found = std::ranges::find(known, name);
    if (found == known.end()) {
      throw InputError({}, fmt::format("the goal names {}, which is no coordinate", quote(name)),
                       suggest(name, known));
    }
    task.goal.q[found - known.begin()] = value;
  }
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    const auto names = std::span(known).subspan(dof.iq, coordinate_count(dof));
    const auto given =
        std::ranges::count_if(names, [&](const auto& n) { return goal.contains(n); });
    if (given > 0 && given < std::ssize(names)) {
      throw InputError({}, "the goal gives only part of a quaternion",
                       "give all or none of " + join({names.begin(), names.end()}));
    }
    task.goal.aimed[v] = given > 0;
  }
  task.goal.joints.clear();
  for (int j = 0; j < model.nu(); ++j) {
    if (goal.contains(model.commands[j])) task.goal.joints.push_back(j);
  }
  make_valid(model, task.goal.q);
  complete_workspace(model, data.given_workspace, task);
}

}  // namespace

Scene::Scene(std::shared_ptr<const SceneData> data) : data_(std::move(data)) {}

const std::string& Scene::name() const { return data_->name; }
const Names& Scene::coordinates() const { return data_->model->coordinates; }
const Names& Scene::displacements() const { return data_->model->displacements; }
const Names& Scene::commands() const { return data_->model->commands; }
Vector Scene::start() const { return as_vector(data_->task.start); }
const SearchOptions& Scene::search_options() const { return data_->search; }
const Names& Scene::notes() const { return data_->notes; }

NamedValues Scene::goal() const { return data_->task.goal.by_name(*data_->model); }

Scene Scene::with_start(const ConstVectorRef& q) const {
  SceneData data = *data_;
  data.task.start.assign(q.begin(), q.end());
  make_valid(*data.model, data.task.start);
  Remarks remarks{std::move(data.notes), std::move(data.warnings)};
  const auto of_old_start = [](const std::string& note) { return note.starts_with("settled "); };
  std::erase_if(remarks.notes, of_old_start);
  std::erase_if(remarks.warnings, of_old_start);
  settle_start(*data.model, data.task.start, {.soft = data.spec->soft_start}, {}, remarks);
  data.has_own_start = true;
  data.notes = std::move(remarks.notes);
  data.warnings = std::move(remarks.warnings);
  if (data.full_goal) {
    replace_goal(*data_->full_goal, data);
  } else {
    set_goal(data, goal());
  }
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

Scene Scene::with_goal(const NamedValues& goal) const {
  SceneData data = *data_;
  set_goal(data, goal);
  data.has_own_goal = true;
  check_goal_is_clear(*data.model, data.task, {});
  return Scene(std::make_shared<const SceneData>(std::move(data)));
}

}  // namespace dexplan
