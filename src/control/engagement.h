// Which hand works on which object, and when, as read from a plan's knots.
#pragma once

#include <vector>

#include "control/bearing.h"

namespace dexplan {

/// A contact segment in which one effector touches an object. Times are the plan's [s].
struct Engagement {
  int body = 0;  ///< Of the object.
  double begin = 0;
  double sets_off = 0;  ///< When the effector starts to move.
  double arrives = 0;   ///< When it stops.
  double end = 0;
  Vec3 first_tip, last_tip;  ///< In the world.
  bool pinched = false;      ///< Whether the object is between the jaws all the way.
  bool carried = false;      ///< Whether it is also free.
  Bearings bearings;  ///< If it is free and not pinched, from when it sets off until it arrives.
};

/// In order of time.
std::vector<Engagement> find_engagements(const Model& model, const ReferencePath& path,
                                         const Effector& effector);

}  // namespace dexplan
