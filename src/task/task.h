#pragma once

#include <vector>

#include "base/random.h"
#include "base/range.h"
#include "task/goal.h"

namespace dexplan {

struct Task {
  std::vector<double> start;  ///< nq.
  Goal goal;                  ///< Its q is as the start, wherever that does not matter.
  /// nv_objects: where subgoals are drawn from. Roll, pitch and yaw for a free rotation.
  std::vector<Range> workspace;
  /// Whether a plan ends with the robots clear of the objects, wherever those can rest.
  bool lets_go = false;
  bool keeps_bystanders =
      false;                 ///< Whether it ends with those that have no goal where they began.
  std::vector<Goal> stages;  ///< To be met in order, on the way to the goal.

  /// Whether the goal or any stage says anything of an instance.
  bool names(const Model& model, int instance) const;
  void set_tolerance(const Separation& tolerance);
  /// How many stages have been met, once q follows on knots that met `before` of them.
  int stages_met(const Model& model, std::span<const double> q, int before) const;
};

/// Whether an instance is an object that can be moved about: one that is free, or slides two ways.
bool is_loose(const Model& model, int instance);

/// Makes `target` aim at a pose of the objects drawn from a workspace.
void draw_subgoal(const Model& model, std::span<const Range> workspace, Random& random,
                  Goal& target);

}  // namespace dexplan
