// From a scene's `goal`, and the poses of its `start`, to their specs.
#pragma once

#include <string>

#include "io/yaml.h"
#include "spec/scene_spec.h"

namespace dexplan {

/// Each throws an InputError on a mistake of form. Names are not looked up.
void read_pose(const Yaml& values, PoseSpec& pose);
Range read_interval(const Yaml& range);
GoalSpec read_goal(const Yaml& goal);
GoalSpec parse_goal(const std::string& text);

/// The text that parse_goal() reads as this goal.
std::string goal_text(const GoalSpec& goal);

}  // namespace dexplan
