// How an effector bears on a free object that it does not hold, as read from a plan's knots.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "control/effector.h"
#include "control/reference_path.h"

namespace dexplan {

/// At one time [s] of the plan. Vectors are in the world.
struct Bearing {
  double time = 0;
  Vec3 point, inward;
  double friction = 0;
  double force = 0;     ///< [N] Along `inward`.
  double slack = 0;     ///< [m] That it could go on, since the plan's sliding contacts float.
  bool braced = false;  ///< Whether the object backs onto something, which takes that force.
};

/// All of those in one stroke.
struct Bearings {
  std::vector<Bearing> each;
  bool braces = false;  ///< Whether most are braced.
  bool slides = false;  ///< Whether the object is only pushed along a level support.
  Vec3 tipping;         ///< The axis about which it is tipped over, or else zero.

  /// Between the nearest two, of which there must be one.
  Bearing at(double time) const;
};

Bearings find_bearings(Placement& placement, std::span<const ReferencePath::Knot> knots,
                       const Effector& effector, int body);

}  // namespace dexplan
