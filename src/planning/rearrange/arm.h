#pragma once

#include <optional>

#include "grasp/hand.h"
#include "grasp/pose_ik.h"
#include "model/submodel.h"
#include "planning/rearrange/free_motion.h"

namespace dexplan {

/// A path of a submodel that starts where one of the whole model ends.
Path continuation(const Submodel& submodel, const Path& path);
/// Appends a submodel's path, after its first knot, to one of the whole model.
void append_widened(const Submodel& submodel, const Path& part, Path& path);
/// Goes out along one route, across, and in along another.
Route joined(Route out, const Route& across, const Route& in);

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
  const Gripper& gripper() const { return gripper_; }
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

  /// Extends a path of the whole model to a configuration that touches something, by way of one
  /// just short of it.
  bool approach(const Configuration& near, const Configuration& touching, Random& random,
                Path& path);
  /// The reverse: from the path's end to a hand's pose just clear, and on into the open.
  bool withdraw(const HandPose& near, Path& path);

 private:
  std::vector<Vec3> ways_back(const Configuration& q, const Vec3& away);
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
