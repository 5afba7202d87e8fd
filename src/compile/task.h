// From what a spec says of the start, the goal and the workspace to the model's coordinates.
#pragma once

#include <map>
#include <span>

#include "compile/joints.h"
#include "compile/overlap.h"

namespace dexplan {

/// Where a start or a goal names each model, or else where the scene declares it.
Places places_in(std::span<const PoseSpec> poses, std::span<const Entry> entries);

std::vector<PoseSpec> start_poses(std::span<const Entry> entries);

/// Overwrites the coordinates that the entries' poses name, and returns their displacements.
std::vector<bool> set_coordinates(const Model& model, std::span<const Entry> entries,
                                  std::span<const PoseSpec> poses, bool is_start,
                                  std::vector<double>& q);

std::vector<double> make_start(const Model& model, std::span<const Entry> entries);

/// The ranges that the scene gives, by displacement.
std::map<int, Range> given_workspace(const Model& model, std::span<const Entry> entries);

/// Sets the task's workspace: the given ranges, and defaults for the rest.
void complete_workspace(const Model& model, const std::map<int, Range>& given, Task& task);

/// A displacement's name within its model, as `workspace` has it.
std::string workspace_key(const Model& model, int v);

}  // namespace dexplan
