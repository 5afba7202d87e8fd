// The settings that a scene may leave out, worked out from its models. docs/scenes.md has the
// rules.
#pragma once

#include "compile/builder.h"
#include "task/scene_data.h"

namespace dexplan {

/// [m] Half the longest side of the box round a model's moving shapes, or 0 if it has none.
double moving_radius(const Model& model, int instance);

/// Sets the dynamics, with defaults for what the spec omits, and each stiffness that is still zero.
void complete_dynamics(const SceneSpec& spec, Model& model, Remarks& remarks);

/// Likewise for the tolerance.
void complete_tolerance(const SceneSpec& spec, const Model& model, Task& task, Remarks& remarks);

/// The start and the goal, with room around.
std::vector<Range> default_workspace(const Model& model, const Task& task);

}  // namespace dexplan
