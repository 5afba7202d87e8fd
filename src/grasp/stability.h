// What the planner asks of a step beyond validity, so that it also works on objects with momentum.
#pragma once

#include <span>

#include "grasp/grasp_model.h"
#include "task/task.h"

namespace dexplan {

/// The model stops an object the moment that nothing pushes it. A real one swings out of a weak
/// grasp, or rolls away from it.
class GraspStability {
 public:
  /// Of the friction that a grasp otherwise relies on, for an object that could roll, or in firm
  /// steps.
  static constexpr double kWaryFriction = 0.77;

  GraspStability(const Model& model, const Scales& scales);

  /// Whether the robots have the limbs to take care with.
  bool is_possible() const { return limbs_ > 1; }
  /// Whether a task calls for SteeringParams::firm: a hand must hold the objects up at its goal.
  /// It allocates.
  bool must_be_firm(const Task& task) const;
  bool applies(const SteeringParams& params) const { return params.stable && scales_.weight > 0; }
  /// Whether care applies, and the objects have just one point to rest on, as a ball has.
  bool could_roll(const Step& placed, const SteeringParams& params) const;

  /// Whether the supports and the firm holds of a solved step leave the objects no way to escape.
  bool is_secure(const Step& solved, const SteeringParams& params) const;
  /// Whether it leans on the edge of the grasp's friction cones, and so on more friction than there
  /// may be, or moves the objects otherwise than was meant.
  bool slips(const Step& solved, std::span<const double> meant, const SteeringParams& params) const;

 private:
  bool bears_weight(const Contact& contact) const;
  bool holds_oppose(const Step& solved) const;

  const Model& model_;
  const Scales& scales_;
  int limbs_;
};

}  // namespace dexplan
