// From a SceneSpec to a Scene.
#pragma once

#include <memory>

#include "dexplan/scene.h"
#include "spec/scene_spec.h"
#include "task/scene_data.h"

namespace dexplan {

/// Welds links into bodies, reduces mechanisms to their coordinates, completes masses and settings,
/// and checks the start and the goal.
/// @throws InputError
Scene compile(std::shared_ptr<const SceneSpec> spec);

/// Gives a scene another goal, or works its own out again for a new start.
/// @throws InputError
void replace_goal(const GoalSpec& goal, SceneData& data);
Scene with_goal(const Scene& scene, const GoalSpec& goal);

/// The spec that says what one of format 1 meant.
SceneSpec as_format_1(SceneSpec spec);

/// The scene as something that was stored in `format` knew it, with the same start and goal. A
/// scene that states its own format comes back as it is.
/// @throws InputError
Scene in_format(const Scene& scene, int format);

/// A configuration of one model as another has it, where the two differ in which joints lead.
/// @return Nothing if the second has a coordinate that is no joint of the first.
std::optional<std::vector<double>> translate(const Model& from, std::span<const double> q,
                                             const Model& to);

}  // namespace dexplan
