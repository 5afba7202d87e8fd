// The measures of validity that the search and verify() share.
#pragma once

#include <span>

#include "dynamics/step.h"
#include "task/scene_data.h"
#include "task/validity.h"

namespace dexplan {

/// [m] The deepest overlap among a step's contacts.
double penetration(const Step& step);

/// [m] The widest gap left, at `after`, by a contact that carried more than `loaded` [N].
double glide(const Step& solved, const Placement& after, double loaded);

/// How far the objects move in one step from q, with the robots' moving links taken away.
/// Infinite if that step fails.
Separation unheld_motion(std::span<const double> q, Step& step, cone::Solver& solver);

/// Whether the objects need the robots to stay where they are at q. It allocates.
bool would_fall(const Model& model, std::span<const double> q);

}  // namespace dexplan
