#pragma once

#include <functional>
#include <vector>

#include "grasp/surface.h"
#include "planning/rearrange/placements.h"
#include "planning/rearrange/shove.h"

namespace dexplan {

/// A motion of an object, and the touches that should bring it about.
struct Stroke {
  std::vector<Touch> touches;
  std::vector<Pose> shifts;  ///< From where it is, in short strides. The first is none.
};

/// Samples a motion with short strides at its ends, for a gentle start and stop.
void add_strides(const std::function<Pose(double)>& motion, double length, double stride,
                 std::vector<Pose>& shifts);

/// Proposes ways to move a free object that rests on a level support, without a grasp. They come
/// from rough mechanics, and a Shove finds out whether they work.
class StrokePlanner {
 public:
  /// The model must outlive it.
  StrokePlanner(const Model& whole, std::span<const double> q, int object);
  StrokePlanner(const StrokePlanner&) = delete;
  StrokePlanner& operator=(const StrokePlanner&) = delete;

  /// [rad] Through which it must be tipped to stand as it does in a pose.
  double tipping_angle(const Pose& X_WO) const;

  /// Whether the arm could make a stroke with the object at a pose.
  using Reaches = std::function<bool(const Pose&, const Stroke&)>;
  using Tries = std::function<bool(const Stroke&)>;
  /// Tries the first strokes of the shortest few series of pushes to any of some poses, until one
  /// works. Each pushes with both jaws along an arc on which the object cannot slip on them (Lynch
  /// and Mason, 1996).
  bool push(const Gripper& gripper, std::span<const Pose> goals, Random& random,
            const Reaches& reaches, const Tries& tries);
  /// Tips it to stand as it does in a pose: against whatever it can be slid up to, or over an edge.
  std::vector<Stroke> pivots(const Gripper& gripper, const Pose& X_WO);
  /// Lifts it over to a pose between two hands.
  std::vector<Stroke> squeezes(const Gripper& first, const Gripper& second, const Pose& X_WO);

 private:
  /// A motion in the plane: how far the centre of mass goes, along axes that turn with the object,
  /// and the angle.
  struct Arc {
    Vec3 shift;
    double turn = 0;
  };
  struct Push {
    Arc arc;
    Touch touch;
    double cost = 0;  ///< [m]
  };

  Pose along(const Arc& arc, double share) const;
  Arc arc_of(const Pose& shift) const;
  std::optional<Push> push_for(const Gripper& gripper, const Arc& arc, double grip) const;
  std::vector<Vec3> sides() const;
  Arc draw_arc(double length, std::span<const Vec3> sides, Random& random) const;
  double rough_cost(const Arc& arc, std::span<const Vec3> sides) const;
  std::vector<std::vector<Push>> series(const Gripper& gripper, std::span<const Pose> goals,
                                        Random& random) const;
  Stroke stroke_of(const Push& push, const Pose& before) const;
  bool is_free(const Pose& shift);
  bool is_supported(const Pose& before, const Arc& arc);
  double grip_of(const Gripper& gripper) const;

  std::pair<Vec3, double> squaring(const Pose& shift, const Vec3& ahead) const;
  Pose tipped(const Vec3& ahead, double angle, double front, bool walled) const;

  const Model& whole_;
  const int object_;
  const Vec3 up_;
  Placer placer_;
  Placement scene_;
  const ObjectSurface surface_;
  Vec3 centre_;  ///< Of mass.
  double weight_ = 0;
  double floor_ = 0, top_ = 0;  ///< [m] Heights.
  double friction_ = 0;         ///< On its support.
  double gyration_ = 0;         ///< [m] How far from the centre that friction acts.
};

}  // namespace dexplan
