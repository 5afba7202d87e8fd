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
/// @param seconds As in Step::build_for_real_time(); 0 for the scene's own step.
Separation unheld_motion(std::span<const double> q, Step& step, cone::Solver& solver,
                         double seconds = 0);

/// Likewise, the larger of that in the scene's own step and in rules::kRestTime. The step that is
/// left solved is the scene's own, if that breaks the rule.
Separation unrest(std::span<const double> q, Step& step, cone::Solver& solver);

/// How far the objects are from having stopped, as a share of what is allowed, after a command was
/// held from q. It counts every coordinate, whether or not a goal names it.
/// @param last The last step of that hold, solved.
/// @param scratch One for each of the objects' displacements.
double hold_unrest(std::span<const double> q, const Step& last, const Separation& tolerance,
                   std::span<double> scratch);

/// Whether things fall in the scene's step less far than they really would in rules::kHoldTime, so
/// that a goal must be shown to last in real time too.
bool is_slower_than_life(const Model& model);

/// Whether a robot has a joint that nothing drives, which must then rest all along a transit.
inline bool has_passive_joints(const Model& model) {
  return model.nv_objects() > 0 && !model.moves_object(model.nv_objects() - 1);
}

/// Whether the objects need the robots to stay where they are at q. It allocates.
bool would_fall(const Model& model, std::span<const double> q);

/// Whether the objects, if let go at q, would come to rest within a goal. It allocates.
bool could_rest_at(const Goal& goal, std::span<const double> q, Step& step, cone::Solver& solver);

/// [m] The least distance between the robots' moving links and the objects, up to `enough`.
double robot_clearance(const Placement& placement, double enough);

/// How far each loose object with no goal is from its start at q, as a share of the tolerance. The
/// other instances have zero.
std::vector<double> bystander_shifts(const Model& model, const Task& task,
                                     std::span<const double> q);

}  // namespace dexplan
