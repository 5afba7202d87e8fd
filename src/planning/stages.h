// From what a scene asks to what one search is given.
#pragma once

#include "trajectory/path.h"

namespace dexplan {

/// The scene that asks for one stage alone, from where the one before ended. The stage after those
/// of Task::stages is the goal.
SceneData stage_of(const SceneData& scene, int stage, std::span<const double> from);

/// The scene with its ranges and regions narrowed, so that to come near them is to be inside.
SceneData aimed_inside(SceneData scene);

/// A path that lets go within a goal, cut short where the robots still have a firm hold.
Path until_last_grasp(const Model& model, const Goal& goal, Path path);

}  // namespace dexplan
