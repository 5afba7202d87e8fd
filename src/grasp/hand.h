#pragma once

#include <optional>
#include <span>

#include "grasp/gripper.h"
#include "model/placement.h"

namespace dexplan {

/// [m] Between a hand and an object, before it presses.
inline constexpr double kTouchingGap = 3e-4;

/// A gripper's pose in the world, and the gap between its pads.
struct HandPose {
  Pose X_WP;
  double gap = 0;  ///< [m]
};

inline HandPose shifted(const Pose& shift, const HandPose& pose) {
  return {shift * pose.X_WP, pose.gap};
}

/// A gripper without its arm, which is far quicker to try in many poses than a whole robot.
class Hand {
 public:
  /// The arguments must outlive it.
  /// @param object The instance that it is to grasp.
  Hand(const Model& model, const Gripper& gripper, int object);

  /// Puts everything else where it is at q.
  void set_scene(std::span<const double> q) { scene_.set(q); }

  /// Slides the hand along its closing axis and moves its jaws, until each is this far [m] from the
  /// object, or as far as it opens. Gives nothing unless both then face the object squarely.
  std::optional<HandPose> fit(HandPose pose, double clearance);

  /// Slides the hand along a unit vector, either way, until its jaws are this far [m] from the
  /// object. Gives nothing if they miss it, or another part of the hand is there first.
  std::optional<HandPose> touch(HandPose pose, const Vec3& inward, double clearance);
  /// Likewise, and turns it about an axis until both jaws touch.
  std::optional<HandPose> touch_evenly(HandPose pose, const Vec3& inward, const Vec3& axis,
                                       double clearance);

  /// After either: the point of its jaws that is nearest to the object.
  Vec3 touching_point() const;

  /// [m] To the nearest thing that is neither the object nor a robot, up to `enough`.
  double room(const HandPose& pose, double enough);
  /// [m] Likewise, to the object.
  double distance_to_object(const HandPose& pose, double enough);

 private:
  void place(const HandPose& pose);
  double least_distance(std::span<const GeomPair> pairs, double enough) const;
  Proximity nearest_of_jaw(int side) const;

  const Model& model_;
  const Gripper& gripper_;
  Placement scene_;
  std::vector<double> q_;
  std::vector<Pose> X_WB_, X_WG_;
  /// Each has the hand's geom first.
  std::vector<GeomPair> with_others_, with_object_;
  std::array<std::vector<GeomPair>, 2> of_jaws_;
};

}  // namespace dexplan
