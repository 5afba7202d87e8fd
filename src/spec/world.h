#pragma once

#include <string>
#include <vector>

#include "spec/scene_spec.h"

namespace dexplan {

/// Whether a file has both something that is driven and something else that can move.
bool is_world(Description file);

/// Tells apart what one file holds. Each tree of moving links is part of the robot if anything
/// drives one of its joints, and otherwise an object named for its top link. The fixed links that
/// carry the robot are the robot's, and the rest are one obstacle.
/// @return In the order of SceneSpec::models.
std::vector<ModelSpec> split_world(Description file, const std::string& robot_name);

}  // namespace dexplan
