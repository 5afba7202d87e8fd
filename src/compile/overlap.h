// Shapes that touch at the start or at the goal: which pairs to leave out, settle or refuse.
#pragma once

#include "compile/builder.h"
#include "task/scene_data.h"

namespace dexplan {

/// Where the scene file places each model, by instance; empty for values from a program.
using Places = std::vector<Source>;

/// Leaves out the links of one assembly that overlap at q and in nearly every other pose, and the
/// shapes that touch at q but that no joint can part or press together. Either would lock the
/// joints between them.
void remove_stuck_pairs(Model& model, std::span<const double> q, Remarks& remarks);

struct Settling {
  bool drop = false;  ///< Whether an object that is just above something is lowered onto it.
  /// The start comes from a simulator, so an overlap of some millimetres is to be expected.
  bool soft = false;
  /// No plan is asked for, so a robot whose own links overlap is worth only a warning.
  bool only_to_look_at = false;
};

/// Moves q to rest if something is slightly inside something else.
/// @throws InputError on a deep overlap.
void settle_start(const Model& model, std::vector<double>& q, const Settling& settling,
                  const Places& places, Remarks& remarks);

/// @throws InputError if an object is inside something fixed wherever it meets its goal.
void check_goal_is_clear(const Model& model, const Task& task, const Places& places);

}  // namespace dexplan
