#pragma once

#include <vector>

#include "model/model.h"

namespace dexplan {

/// The lengths and forces that make the planner's numbers comparable from one scene to the next.
struct Scales {
  explicit Scales(const Model& model);

  double size = 0;  ///< [m] The radius of a typical object.
  /// For each displacement, the amount that counts as much as a radian: 1, or `size` for a slider.
  std::vector<double> unit;
  double robot_stiffness = 0;   ///< [N/m] Typical, where the robots touch something.
  double object_stiffness = 0;  ///< [N/m] The force that moves the objects a metre in one step.
  double weight = 0;            ///< [N] Of the objects that can fall.
  /// [N] That the weakest joint can exert at its farthest link, where efforts are limited.
  double strength = kInfinity;

  /// [N] With which a link presses, if it is commanded so many sizes past a surface.
  double pressing_force(double depth) const {
    constexpr double kShare = 0.7;  // Of the strength: the rest is for moving things.
    return std::min(robot_stiffness * depth * size, kShare * strength);
  }
};

}  // namespace dexplan
