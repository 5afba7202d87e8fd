#pragma once

#include <vector>

#include "base/random.h"
#include "grasp/hand.h"

namespace dexplan {

/// A way to take an object between a gripper's pads.
struct Pinch {
  int body = 0;     ///< Of the object.
  HandPose pose;    ///< With the pads about on its surface.
  Vec3 centre;      ///< Between the pads, in the world.
  double cost = 0;  ///< [-] Lower for the better.
};

struct PinchRequest {
  int object = 0;
  /// For a jointed object, the displacement that it is to make. Empty for a free one, to be
  /// carried.
  std::span<const double> motion;
  /// How it is to be turned. The hand is best tilted against that by half.
  Mat3 turn;
  int count = 100;  ///< Of the places on it to try.
};

/// What a search for pinches came across.
struct PinchTally {
  int too_wide = 0;
  int too_weak = 0;
  int found = 0;
};

/// Pairs of opposite spots within the gripper's opening and strength, each with a few ways to
/// approach, best first. Those across the centre of mass and from above are best for carrying; for
/// a jointed object, those with leverage that push along the closing axis. They may well collide.
std::vector<Pinch> sample_pinches(const Placement& scene, const Gripper& gripper,
                                  const PinchRequest& request, Random& random, PinchTally& tally);

/// The Coulomb coefficient between a gripper's pads and an object.
double pad_friction(const Model& model, const Gripper& gripper, int object);
/// [N] With which each pad must press, to carry a mass with a margin for acceleration.
double pinch_force(const Model& model, const Gripper& gripper, int object);

/// The unit vector against gravity, or z where there is none.
inline Vec3 up_of(const Model& model) {
  return norm(model.dynamics.gravity) > 0 ? -normalized(model.dynamics.gravity) : Vec3{0, 0, 1};
}

/// 1 if a contact's normal pushes a body, -1 if its opposite does, and 0 if it is not the body's.
inline double side_of(const Model& model, const Contact& contact, int body) {
  const auto [a, b] = model.pairs[contact.pair].geoms();
  return (model.geoms[a].body == body ? 1 : 0) - (model.geoms[b].body == body ? 1 : 0);
}

}  // namespace dexplan
