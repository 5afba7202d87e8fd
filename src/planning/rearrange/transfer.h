#pragma once

#include <memory>
#include <optional>

#include "grasp/pinch.h"
#include "planning/rearrange/arm.h"

namespace dexplan {

/// What stood in the way of the transfers of one object.
struct Hindrances {
  PinchTally pinches;
  int no_room_to_take = 0;
  int no_room_to_leave = 0;
  int cannot_reach_it = 0;
  int cannot_reach_goal = 0;
  int no_route = 0;
  int slipped = 0;
};

/// Moves of one object in one gripper's grasp, from one state, while all else stands still. Each
/// extends a path that ends in that state: it approaches, takes hold, moves, lets go and backs
/// away.
class Transfer {
 public:
  struct Setting {
    int object = 0;
    std::vector<int> riders;  ///< The objects that it takes along.
    std::vector<int> absent;  ///< Those to plan as if they were not there.
    /// The whole configuration that the robots should start from, as nearly as they can.
    Configuration posture;
    bool holds_on = false;  ///< Whether a carry ends with the object still in the hand.
  };

  /// The references must outlive it.
  Transfer(const Model& whole, std::span<const double> q, const Gripper& gripper, Setting setting,
           Random& random, Hindrances& hindrances);

  /// Carries a free object to one of some poses, of which the earlier are preferred.
  bool carry_to(std::span<const Pose> goals, Path& path);
  /// Whether the arm can hold it at both ends, which is far quicker to find. With no goals, whether
  /// it can take hold at all.
  bool has_grasp(std::span<const Pose> goals);
  /// Moves an object along a straight line in its coordinates, to those that it has in
  /// a whole configuration.
  bool operate(const Configuration& target, Path& path);

 private:
  /// A grasp, with the arm's configurations at its two ends.
  struct Option {
    HandPose closed, open;
    Configuration at_closed, at_open, at_goal;
    Pose X_WO;  ///< The goal.
    double cost = 0;
  };

  std::vector<Pinch> sample(const PinchRequest& request);
  std::optional<Option> fit(const Pinch& pinch);
  std::optional<HandPose> widest_opening(const HandPose& closed, const Pose& shift);
  bool reach(Option& option);
  bool choose_goal(std::span<const Pose> goals, Option& option);
  /// Takes pinches from the back until it has a few options, and returns those best first.
  std::vector<Option> next_options(std::vector<Pinch>& pinches, std::span<const Pose> goals,
                                   std::size_t count);
  std::vector<Pinch> pinches_toward(std::span<const Pose> goals);

  bool approach(const Option& option, Path& path);
  bool carry(const Option& option, Path& path);
  bool drag(const Option& option, const Route& route, Path& path);
  bool withdraw(const Option& option, Path& path);
  std::optional<Route> follow_joints(const Option& option, int body, const Configuration& target);
  std::vector<Vec3> ways_out(const Mat3& R_WP);
  ObjectSelection selection(bool with_object) const;

  const Model& whole_;
  const Configuration q_;
  const Gripper& gripper_;
  const Setting setting_;
  Random& random_;
  Hindrances& hindrances_;
  const Submodel moving_;  ///< In which the object and its riders move.
  const Configuration moving_q_;
  Hand hand_;
  Arm bare_;  ///< Without the object.
  std::unique_ptr<Arm> approaching_;
};

}  // namespace dexplan
