// From a GoalSpec to a task's goal and stages.
#pragma once

#include <span>

#include "compile/entry.h"
#include "task/scene_data.h"

namespace dexplan {

/// Sets the scene's goal, stages and way of ending, given its start and its tolerance.
/// @throws InputError
void make_goals(const GoalSpec& spec, const Model& model, std::span<const Entry> entries,
                SceneData& data);

/// @throws InputError if one of those puts an object inside something fixed.
void check_goals_are_clear(const GoalSpec& spec, const Model& model, std::span<const Entry> entries,
                           const Task& task);

}  // namespace dexplan
