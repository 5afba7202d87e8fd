// What can be done with a configuration that comes from sensors.
#pragma once

#include <span>
#include <vector>

#include "task/goal.h"

namespace dexplan {

/// Whether q has the model's size, finite values and no zero quaternion.
bool is_valid_state(const Model& model, std::span<const double> q);

/// As difference(), but the shorter way round on unlimited hinges.
void shortest_difference(const Model& model, std::span<const double> from,
                         std::span<const double> to, std::span<double> delta);

/// The deviation to allow for in the readings of one of the objects' displacements.
double reading_noise(const Model& model, int v, const Separation& stated);

/// The nearest configuration at which nothing overlaps, and the objects lie on their supports.
std::vector<double> resting_state(const Model& model, std::span<const double> measured);

/// Likewise for objects that the robots press on, under the command u. Those that need that grip
/// stay in it, and only lose the overlap or the gap that noise leaves.
std::vector<double> held_state(const Model& model, std::span<const double> measured,
                               std::span<const double> u);

}  // namespace dexplan
