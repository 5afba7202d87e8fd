#pragma once

#include <optional>

#include "grasp/hand.h"
#include "grasp/pose_ik.h"
#include "model/submodel.h"
#include "planning/rearrange/free_motion.h"

namespace dexplan {

/// One gripper's arm among objects that stand still, perhaps with one of them in its grasp. Its
/// configurations are those of submodel().
class Arm {
 public:
  /// The gripper must outlive it.
  Arm(const Model& whole, std::span<const double> q, const Gripper& gripper,
      const ObjectSelection& selection);
  Arm(const Arm&) = delete;
  Arm& operator=(const Arm&) = delete;

  const Submodel& submodel() const { return submodel_; }
  FreeMotion& motion() { return motion_; }
  PoseIk& ik() { return ik_; }

  PoseTarget target(const HandPose& pose) const;
  /// Moves q to a hand's pose by the nearest way, and returns whether it got there.
  bool move_to(const HandPose& pose, Configuration& q, const Vec3& free_axis = {});
  /// Likewise, but to a valid configuration, and from elsewhere if it must.
  std::optional<Configuration> reach(const HandPose& pose, const Configuration& near, int restarts,
                                     Random& random, const Vec3& free_axis = {});

  /// Takes the hand from q along the first of some directions that leads into the open, without
  /// turning it. Failing that, along the one that gains the most room.
  Route back_out(const Configuration& q, std::span<const Vec3> directions);

  /// A route between two configurations in the open: straight, or else arched, or else searched
  /// for.
  /// @param level Whether the hand should keep its tilt.
  std::optional<Route> travel(const Configuration& from, const Configuration& to, bool level,
                              Random& random);

 private:
  std::optional<Configuration> raised(const Configuration& q, double height);
  std::optional<Route> arch(const Configuration& from, const Configuration& to);
  double tilt(const Configuration& q, const Mat3& R_WP);

  const Gripper& gripper_;
  Submodel submodel_;
  const Model& model_;
  int palm_;
  Vec3 up_;
  FreeMotion motion_;
  PoseIk ik_;
};

}  // namespace dexplan
