#pragma once

#include <memory>
#include <span>
#include <vector>

#include "horizon/cradle.h"
#include "horizon/horizon_search.h"
#include "model/kinematics.h"
#include "task/task.h"

namespace dexplan {

/// Brings an object that lies in a hand to its goal, by model-predictive control. See
/// docs/hands.md. Only find() allocates.
class InHandMpc {
 public:
  /// Null unless the task is just that. The model and the task must outlive it.
  /// @param stiffness, damping For each command, of its servo as it really acts.
  static std::unique_ptr<InHandMpc> find(const Model& model, const Task& task,
                                         std::span<const double> stiffness,
                                         std::span<const double> damping, std::uint64_t seed);

  /// Starts afresh, with these commands in force.
  void restart(std::span<const double> u);
  /// Looks ahead from q, and overwrites the fingers' commands for the next `seconds`.
  /// @return The displacement that the object should make meanwhile.
  Twist step(std::span<const double> q, double seconds, std::span<double> u);
  /// Whether the object had left the hand at the last step().
  bool has_dropped() const;
  /// Its body.
  int object() const { return cradle_->object(); }

  InHandMpc(const Model& model, const Goal& goal, std::unique_ptr<Cradle> cradle,
            std::uint64_t seed);

 private:
  void aim(std::span<const double> q);

  const Model& model_;
  const Goal& goal_;
  std::unique_ptr<Cradle> cradle_;
  HorizonSearch search_;
  horizon::RigState state_{};
  horizon::RigCost cost_{};
  std::vector<double> delta_;
  Vec3 overshoot_;  ///< [rad] By which it aims beyond the goal.
  double rounds_due_ = 0;
};

}  // namespace dexplan
