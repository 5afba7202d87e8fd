// From a file's tendons and actuators to one servo on each commanded coordinate.
#pragma once

#include "compile/entry.h"

namespace dexplan {

/// Makes one coordinate of each tendon's joints, unless something else decides how they move.
void couple_tendons(Description& model, const Conventions& conventions);

/// Names each coupled mechanism for the joint that its actuator drives.
void lead_by_driven_joints(Description& model);

/// Fills in a robot's actuators and its joints' limits, from its file and then from the scene. The
/// description must have been reduced to its coordinates. A stiffness that nothing gives is zero.
/// @param file_has_actuators Then the joints that have none are passive.
void assign_actuators(Entry& entry, bool file_has_actuators, const Conventions& conventions);

}  // namespace dexplan
