#include "compile/goals.h"

#include <fmt/core.h>

#include <algorithm>

#include "compile/regions.h"
#include "compile/task.h"

namespace dexplan {
namespace {

/// The world's model that has a joint, or -1. `known` gains the names of those passed over.
int owner_in_world(const std::string& joint, std::span<const Entry> entries, Names& known) {
  for (int i = 0; i < std::ssize(entries); ++i) {
    if (!entries[i].spec->in_world) continue;
    for (const std::string& name : joint_names(entries[i].spec->description)) {
      if (known.emplace_back(name) == joint) return i;
    }
  }
  return -1;
}

int aimed_model(const AimSpec& aim, std::span<const Entry> entries) {
  Names known;
  for (int i = 0; i < std::ssize(entries); ++i) {
    const ModelSpec& model = *entries[i].spec;
    if (model.role != Role::kObstacle && known.emplace_back(model.name) == aim.name) return i;
  }
  throw InputError(*aim.pose.source,
                   fmt::format("'goal' names {}, which is not one of the scene's objects or robots",
                               quote(aim.name)),
                   suggest(aim.name, known));
}

/// Adds what is said under a joint's own name to the aim of its model, or returns false.
bool add_joint_aim(AimSpec aim, std::span<const Entry> entries, std::vector<AimSpec>& aims) {
  Names known;
  const int owner = owner_in_world(aim.name, entries, known);
  if (owner < 0 && aim.of_joint && !known.empty()) {
    throw InputError(*aim.pose.source, "the world has no hinge or slider named " + quote(aim.name),
                     suggest(aim.name, known));
  }
  if (owner < 0) return false;
  if (!aim.of_joint) {
    for (const auto& [key, value, source] : aim.pose.joints)
      aim.ranges.push_back({key, {value, value}, source});
    if (aim.ranges.size() != 1 || aim.ranges[0].joint != "turns") return false;
    aim.turns = {{aim.name, aim.ranges[0].value, aim.ranges[0].source}};
    aim.ranges.clear();
    aim.pose.joints.clear();
  }
  AimSpec& whole = aims[owner];
  whole.pose.source = aim.pose.source;
  whole.pose.joints.insert(whole.pose.joints.end(), aim.pose.joints.begin(), aim.pose.joints.end());
  whole.ranges.insert(whole.ranges.end(), aim.ranges.begin(), aim.ranges.end());
  whole.turns.insert(whole.turns.end(), aim.turns.begin(), aim.turns.end());
  whole.position_tolerance = std::max(whole.position_tolerance, aim.position_tolerance);
  whole.angle_tolerance = std::max(whole.angle_tolerance, aim.angle_tolerance);
  return true;
}

/// One for each entry.
std::vector<AimSpec> aims_by_model(const StageSpec& stage, std::span<const Entry> entries) {
  std::vector<AimSpec> aims(entries.size());
  std::vector<AimSpec> ignored = aims;
  for (const AimSpec& aim : stage.aims) {
    if (add_joint_aim(aim, entries, ignored)) continue;
    aims[aimed_model(aim, entries)] = aim;
    if (!aim.of_joint) continue;
    throw InputError(*aim.pose.source, quote(aim.name) + " is not a map of keys and values",
                     "write `{key: value, ...}`, with a space after each colon");
  }
  for (const AimSpec& aim : stage.aims) add_joint_aim(aim, entries, aims);
  return aims;
}

std::vector<PoseSpec> poses_in(const std::vector<AimSpec>& aims) {
  std::vector<PoseSpec> poses(aims.size());
  std::ranges::transform(aims, poses.begin(), &AimSpec::pose);
  return poses;
}

/// Aims one coordinate at a range, and returns its displacement.
int aim_at_range(const Model& model, int instance, const ForJoint<Range>& given, Goal& goal) {
  const std::string& owner = model.instances[instance].name;
  Names known;
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    if (dof.instance != instance || dof.type == DofType::kFreeRotation ||
        known.emplace_back(workspace_key(model, v)) != given.joint)
      continue;
    if (goal.aimed[v]) {
      throw InputError(given.source, fmt::format("the goal gives {} twice", quote(given.joint)),
                       "keep one of the two");
    }
    const Range range = intersection(given.value, {dof.lower, dof.upper});
    if (range.width() < 0) {
      throw InputError(given.source,
                       fmt::format("the range of {}.{} is outside its limits", owner, given.joint),
                       fmt::format("make it meet [{:g}, {:g}]", dof.lower, dof.upper));
    }
    goal.aimed[v] = true;
    goal.q[dof.iq] = range.lower + range.width() / 2;
    if (range.width() > 0) goal.slack[v] = range.width() / 2;
    return v;
  }
  throw InputError(
      given.source,
      fmt::format("model {} has no coordinate named {}", quote(owner), quote(given.joint)),
      suggest(given.joint, known));
}

void aim_at_turns(const Model& model, int instance, ForJoint<Range> given, Goal& goal) {
  given.value = given.value.mapped(2 * kPi);
  const int v = aim_at_range(model, instance, given, goal);
  if (model.dofs[v].type != DofType::kHinge) {
    throw InputError(given.source, quote(given.joint) + " is no hinge, so it has no turns",
                     "give a number or a range, in metres");
  }
  goal.counted.push_back(v);
}

Goal make_stage(const StageSpec& stage, const Model& model, std::span<const Entry> entries,
                const Task& task) {
  std::vector<AimSpec> aims = aims_by_model(stage, entries);
  std::vector<GivenRegion> regions;
  for (int i = 0; i < std::ssize(aims); ++i) take_regions(model, i, aims[i], regions);
  Goal goal{.q = task.start, .tolerance = task.goal.tolerance};
  goal.aimed = set_coordinates(model, entries, poses_in(aims), false, goal.q);
  for (int i = 0; i < std::ssize(aims); ++i) {
    const AimSpec& aim = aims[i];
    for (const ForJoint<Range>& range : aim.ranges) aim_at_range(model, i, range, goal);
    for (const ForJoint<Range>& turns : aim.turns) aim_at_turns(model, i, turns, goal);
    if (aim.position_tolerance > 0 || aim.angle_tolerance > 0)
      goal.own_tolerances[i] = {aim.position_tolerance, aim.angle_tolerance};
  }
  for (int j = 0; j < model.nu(); ++j) {
    if (goal.aimed[model.nv_objects() + j]) goal.joints.push_back(j);
  }
  goal.aimed.resize(model.nv_objects());
  add_regions(model, task.start, std::move(regions), goal);
  return goal;
}

}  // namespace

void make_goals(const GoalSpec& spec, const Model& model, std::span<const Entry> entries,
                SceneData& data) {
  Task& task = data.task;
  const StageSpec last = spec.stages.empty() ? StageSpec{} : spec.stages.back();
  task.stages.clear();
  for (std::size_t k = 0; k + 1 < spec.stages.size(); ++k)
    task.stages.push_back(make_stage(spec.stages[k], model, entries, task));
  task.goal = make_stage(last, model, entries, task);
  task.lets_go = last.lets_go.value_or(task.keeps_bystanders);
  const bool plain = task.goal.is_plain() && task.stages.empty() && !last.lets_go.has_value();
  if (!plain && data.format == 1) {
    throw InputError(last.source, "a goal of format 1 can only give values to coordinates",
                     "write `format: 2`");
  }
  data.full_goal = plain ? nullptr : std::make_shared<const GoalSpec>(spec);
}

void check_goals_are_clear(const GoalSpec& spec, const Model& model, std::span<const Entry> entries,
                           const Task& task) {
  for (std::size_t k = 0; k < spec.stages.size(); ++k) {
    Task stage{.start = task.start, .goal = k < task.stages.size() ? task.stages[k] : task.goal};
    // Part of a range may be clear although its middle is not.
    for (const auto& [v, slack] : stage.goal.slack) {
      if (v < model.nv_objects()) stage.goal.aimed[v] = false;
    }
    check_goal_is_clear(model, stage,
                        places_in(poses_in(aims_by_model(spec.stages[k], entries)), entries));
  }
}

}  // namespace dexplan
