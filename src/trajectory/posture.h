#pragma once

#include <optional>

#include "model/effort.h"
#include "trajectory/rules.h"

namespace dexplan {

/// Tells whether the robots can hold a pose in free space: the actuators bear their weight, and the
/// passive joints stay as they are. Scratch for one thread.
class Posture {
 public:
  explicit Posture(const Model& model);

  /// Of the robots' own weight and springs.
  Load load(std::span<const double> q);
  bool holds(std::span<const double> q);
  /// At a few points of a straight line, its end among them.
  bool holds_along(std::span<const double> from, std::span<const double> to);

 private:
  const Model& model_;
  bool can_fail_;  ///< False where no pose can be too much.
  std::vector<Pose> X_WB_;
  std::vector<double> holding_, q_;
  std::optional<Step> step_;  ///< For passive joints alone.
  cone::Solver solver_;
};

}  // namespace dexplan
