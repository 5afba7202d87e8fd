// The parts of the robots that work on objects, and what they touch.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "dexplan/types.h"
#include "grasp/gripper.h"
#include "model/placement.h"

namespace dexplan {

/// A gripper's palm, or else the last link of a chain.
struct Effector {
  int body = 0;
  Vec3 tip;              ///< In that body: about where it touches things.
  std::vector<int> arm;  ///< The commands that move it.
  std::optional<Gripper> gripper;
};

std::vector<Effector> find_effectors(const Model& model, std::span<const double> q);

struct EffectorTouch {
  int body = 0;  ///< Of an object; 0 for none.
  bool pinched = false;
  Vec3 point, inward;           ///< The means over its contacts, in the world.
  double distance = kInfinity;  ///< [m] The least.
  double friction = 0;          ///< The most.
};

EffectorTouch touch_at(const Placement& placement, const Effector& effector);

/// [N] The force at a point of an effector that best explains its joints' efforts.
Vec3 force_at(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
              const Effector& effector, const Vec3& point, const Vector& efforts);

}  // namespace dexplan
