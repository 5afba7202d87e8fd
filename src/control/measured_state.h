// What can be done with a configuration that comes from sensors.
#pragma once

#include <span>
#include <vector>

#include "model/model.h"

namespace dexplan {

/// Whether q has the model's size, finite values and no zero quaternion.
bool is_valid_state(const Model& model, std::span<const double> q);

/// As difference(), but the shorter way round on unlimited hinges.
void shortest_difference(const Model& model, std::span<const double> from,
                         std::span<const double> to, std::span<double> delta);

/// The nearest configuration at which nothing overlaps, and the objects lie on their supports.
std::vector<double> resting_state(const Model& model, std::span<const double> measured);

}  // namespace dexplan
