#pragma once

#include <string>

#include "planning/rearrange/transfer.h"
#include "planning/search.h"

namespace dexplan {

/// Why the robots cannot even stand as they start, or nothing.
std::string diagnose_start(const Model& model, std::span<const double> start);

/// Why no plan seems able to meet the goal: an object or its place is beyond the robots' reach.
/// Otherwise nothing.
std::string diagnose_goal(const Model& model, const Task& task);

/// Why the grippers could not move an object, or nothing if there is no one reason.
std::string diagnose_transfers(const Model& model, const std::vector<Gripper>& grippers, int object,
                               const Hindrances& seen);

/// What seemed to stop a search: the commonest way for an edge to fail.
std::string diagnose(const Model& model, const Search& search);

}  // namespace dexplan
