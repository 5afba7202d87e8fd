#pragma once

#include <memory>
#include <vector>

#include "planning/rearrange/arm.h"

namespace dexplan {

/// A gripper that bears on the outside of an object. Vectors are in the world, as they are at
/// first.
struct Touch {
  const Gripper* gripper = nullptr;
  Vec3 point;
  Vec3 inward;
  double gap = 0;  ///< [m] Between the jaws. If there is one, both touch, side by side.
  /// [rad] The angles from straight down toward `inward` at which the hand may point, best first.
  std::vector<double> tilts;
  bool turns = true;        ///< With the object. Otherwise the hand rolls on it.
  int link = -1;            ///< That it bears on, if the object is jointed.
  double stand_off = 0.05;  ///< [m] From the point, where the search for a touching pose begins.
  double speed = 0.15;      ///< [m/s]
  /// [N] What it exerts: a force that turns with the object, and one that does not.
  Vec3 turning_force, steady_force;
  /// [N] If it is the only touch and has these, one for each shift, it gives way so as to press
  /// with those that are not zero.
  std::vector<double> pressures;
};

/// Moves an object without grasping it, from one state, while all else stands still.
class Shove {
 public:
  /// The references must outlive it.
  /// @param moving The object, and then any that rest on it.
  Shove(const Model& whole, std::span<const double> q, const std::vector<int>& moving,
        Random& random);

  /// Extends a path that ends in that state. The hands come, move as they would if the object made
  /// these displacements from where it is, and leave. The object goes where the exact steps take
  /// it. Returns false, with the path as it was, if that is far from what was meant.
  bool run(std::span<const Touch> touches, std::span<const Pose> shifts, Path& path);
  /// Whether the arms could make that motion, which is far quicker to find.
  bool reaches(std::span<const Touch> touches, std::span<const Pose> shifts);

 private:
  class Stepper;
  /// A hand's poses, one for each shift.
  using Track = std::vector<HandPose>;

  std::optional<Track> track(const Touch& touch, double tilt, double side,
                             std::span<const Pose> shifts);
  bool follow(Arm& arm, const Track& track, Route& route);
  bool add_arm(const Touch& touch, std::span<const Pose> shifts, Route& route);
  bool approach(const Touch& touch, const Configuration& touching, Path& path);
  std::vector<double> command(std::span<const Touch> touches, const Pose& shift,
                              const Configuration& q, double effort) const;
  bool displace(const Touch& touch, const Vec3& offset, Configuration& q) const;
  bool feel(const Touch& touch, const Pose& shift, double pressure, Stepper& stepper, double& depth,
            Configuration& q) const;
  bool press_on(std::span<const Touch> touches, std::span<const Pose> shifts, const Route& route,
                Path& path);
  bool withdraw(const Touch& touch, const Pose& shift, Path& path);

  const Model& whole_;
  const Configuration q_;
  const std::vector<int> objects_;
  Random& random_;
  const Submodel moving_;
  const Submodel robots_;  ///< In which routes are given.
  const int body_;         ///< The object's in moving_, if it is free.
};

}  // namespace dexplan
