#pragma once

#include "planning/rearrange/mover.h"

namespace dexplan {

/// Brings the objects to a goal one at a time. It finds the order: it builds from the bottom,
/// clears what is in the way to a free spot, opens what must be opened, and then puts those back.
class Sequencer {
 public:
  /// The references must outlive it.
  /// @param patience The iterations that each search through contact may take.
  Sequencer(const SceneData& scene, const std::vector<Gripper>& grippers,
            SearchAllowance& allowance, int patience, Random random);

  /// Returns whether path() has met the goal.
  bool run();
  const Path& path() { return mover_.path(); }

  /// The object that it could not move, or -1, and what stood in the way.
  int stuck_object() const { return stuck_; }
  const Hindrances& hindrances() { return mover_.hindrances(stuck_); }

 private:
  using Spots = std::function<bool(const Configuration&)>;

  /// An object that was carried aside, and the state of the draws that found its grasp.
  struct Removal {
    int object = 0;
    Random draws;
  };

  void settle();
  bool is_placed(int object);
  bool awaits_anchor(int object);
  std::vector<int> pending_objects();
  /// Those that stand where an object is to go.
  std::vector<int> occupants(int object);
  /// Where it can be put now. None while its place is taken, or is on something that must move.
  std::vector<Resting> places_for(int object);
  Configuration joint_target(int object) const;

  bool move_directly(int object);
  bool move_indirectly(int object);
  bool make_way(int object);
  bool clear_path(int object, const std::vector<Resting>& places);
  bool open_carrier(int object, const std::vector<Resting>& places);
  /// Moves an object to where `serves` accepts it, and first whatever rests on it.
  bool set_aside(int object, const Spots& serves);
  bool carry_aside(int object, const Spots& serves);
  bool push_aside(int object, const Spots& serves);
  std::vector<Resting> spots_aside(int object, const Vec3& near, const Spots& serves);
  bool keep_trying(int object, const std::vector<Resting>& places, const std::vector<int>& absent,
                   Random& draws);
  bool carry_again(int object, Random draws);
  bool put_back(const std::vector<int>& due);
  bool swing_aside(int object, const Spots& serves);
  bool is_off_all_goals(int object, const Configuration& q);

  const SceneData& scene_;
  const Model& model_;
  const int patience_;
  Goal goal_;  ///< The task's, and the start of each bystander that is to be put back.
  Mover mover_;
  Placement placement_;
  std::vector<Removal> removals_;
  int stuck_ = -1;
};

}  // namespace dexplan
