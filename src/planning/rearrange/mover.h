#pragma once

#include <map>

#include "planning/rearrange/contact_move.h"
#include "planning/rearrange/placements.h"
#include "planning/rearrange/strokes.h"
#include "planning/rearrange/transfer.h"

namespace dexplan {

/// The ways to move one object while the rest stand still, cheapest first: in one grasp, in two, by
/// sliding it to where it can be grasped, and by contact alone. Each extends path(), or returns
/// false and leaves it as it was.
class Mover {
 public:
  /// The references must outlive it.
  Mover(const SceneData& scene, const std::vector<Gripper>& grippers, SearchAllowance& allowance,
        Random random);

  Path& path() { return path_; }
  Configuration q() const { return {path_.q(path_.last()).begin(), path_.q(path_.last()).end()}; }
  Random& random() { return random_; }
  const Hindrances& hindrances(int object) { return hindrances_[object]; }
  bool has_grippers() const { return !grippers_.empty(); }

  /// A free object, in one grasp.
  bool carry(int object, const std::vector<Resting>& goals, const std::vector<int>& absent = {});
  /// To a goal in the air, where it stays in the hand.
  bool hold_up(int object, const Goal& goal);
  /// By way of a place where it is taken again, by the same gripper or another.
  bool regrasp(int object, const std::vector<Resting>& goals);
  /// Slides it to an edge to take it, and leaves it on an edge to slide it on, wherever it lies too
  /// flat to be grasped.
  bool slide_and_carry(int object, const std::vector<Resting>& goals, const Goal& goal,
                       int iterations);
  /// Draws one that is out of reach nearer with another as a hook, and then carries it.
  bool fetch(int object, const std::vector<Resting>& goals);
  /// A jointed object, to its coordinates in a whole configuration.
  bool operate(int object, const Configuration& target);
  /// Without a grasp: by strokes of the hands, or else by whatever contact the search finds in
  /// so many iterations.
  bool push(int object, const Goal& goal, int iterations);

 private:
  Transfer transfer(const Configuration& q, const Gripper& gripper, int object,
                    const std::vector<int>& absent = {});
  std::vector<const Gripper*> nearest_first(int object) const;
  bool has_grasp(int object, const Pose& from, const std::vector<Resting>& goals);
  double distance_to_reach(int object, const Vec3& way, const std::vector<Resting>& goals);
  bool carry_and_slide(int object, std::vector<Resting> ends, const Goal* goal, int iterations);
  bool prod(int object, const Configuration& target, const Gripper& gripper);
  bool meets(const Goal& goal) const;
  bool try_strokes(int object, const std::vector<Stroke>& strokes);
  bool stroke_toward(int object, const Goal& goal);
  bool shove(int object, const Goal& goal);
  Goal goal_at(int object, const Pose& X_WO, const Separation& tolerance) const;

  const SceneData& scene_;
  const Model& model_;
  const std::vector<Gripper>& grippers_;
  SearchAllowance& allowance_;
  Random random_;
  Path path_;
  std::map<int, Hindrances> hindrances_;
};

}  // namespace dexplan
