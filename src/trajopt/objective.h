// What iMPC minimises, and under which of the user's constraints.
#pragma once

#include <span>
#include <vector>

#include "dexplan/optimizer.h"
#include "task/scene_data.h"
#include "trajopt/horizon_qp.h"

namespace dexplan {

/// Step t's command is row t of `commands`, and it leads from row t of `states` to the next.
struct Trajectory {
  Matrix states;
  Matrix commands;
};

class Objective {
 public:
  /// @param in_force The command at the start. By default the robots are at rest there.
  /// @throws InputError if the options' arrays or constraints do not fit the scene.
  Objective(const SceneData& scene, const OptimizeOptions& options,
            std::span<const double> in_force = {});

  const Vector& command_in_force() const { return in_force_; }
  const Matrix& initial_commands() const { return initial_commands_; }

  double cost(const Trajectory& nominal) const;
  /// The most by which a trajectory exceeds a constraint, or 0.
  double violation(const Trajectory& nominal) const;

  /// Writes step t's cost and constraints about a trajectory, for a stage whose F and c are set.
  void expand(const Trajectory& nominal, int t, QpStage& stage) const;

  /// [per square radian] Far above any weight, so that a spring of it acts as a constraint.
  double stiffness() const { return stiffness_; }

 private:
  /// The displacement from step t's target to where the step leads.
  Vector error(const Trajectory& nominal, int t) const;
  Vector command_change(const Trajectory& nominal, int t) const;
  void expand_constraints(const Trajectory& nominal, int t, QpStage& stage) const;

  const Model& model_;
  const Task& task_;
  const Vector unit_;
  const bool to_goal_;
  const Vector in_force_;
  Matrix initial_commands_, targets_, state_weights_, command_weights_;
  std::vector<LinearConstraint> constraints_;
  double stiffness_ = 0;
};

}  // namespace dexplan
