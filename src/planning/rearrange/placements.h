#pragma once

#include <optional>

#include "base/random.h"
#include "model/submodel.h"
#include "planning/rearrange/free_motion.h"

namespace dexplan {

/// A pose in which a free object rests among the others.
struct Resting {
  Pose X_WO;
  double room = 0;            ///< [m] Beside it, up to a few centimetres.
  std::vector<int> supports;  ///< The other objects that it rests on.
};

/// Finds where one free object can be put down, with everything else as it is.
class Placer {
 public:
  Placer(const Model& whole, std::span<const double> q, int object,
         const std::vector<int>& absent = {});
  Placer(const Placer&) = delete;
  Placer& operator=(const Placer&) = delete;

  const Pose& start() const { return start_; }
  /// [m] From its origin to its farthest point.
  double radius() const { return radius_; }

  /// Moves it along gravity onto its support, by up to `reach` [m].
  /// @return Nothing if there is none, or it overlaps something or would not stay there.
  std::optional<Resting> drop(Pose X_WO, double reach);
  /// Poses that meet a goal of the whole model, with the most room first. What the goal leaves
  /// open stays as it is, except that the object may be turned about the vertical. Of a range or
  /// a region, a few spots are given.
  std::vector<Resting> within(const Goal& goal);
  /// Poses on the fixed world, not far from a point, with room for a gripper around them.
  /// @param tumble Whether it may lie on another side.
  std::vector<Resting> free_spots(const Vec3& near, int count, bool tumble, Random& random);
  /// Poses to which it can be slid from one, and in which it overhangs its support as far as is
  /// safe.
  std::vector<Resting> overhanging(const Pose& X_WO);

  /// [m] Beside and above it at a pose, up to a few centimetres.
  double room_at(const Pose& X_WO);
  /// The other objects within a distance [m] of it, at a pose.
  std::vector<int> neighbours(const Pose& X_WO, double distance);

 private:
  void place(const Pose& X_WO, double margin);
  int other_instance(const Contact& contact) const;
  /// The cosine between the vertical and a contact's push on the object.
  double uprightness(const Contact& contact) const;
  Pose nearest(const Goal& goal, const Pose& X_WO);
  void add_turns(const Goal& goal, const Goal& inner, const Pose& near,
                 std::vector<Resting>& found);
  void add_spots(const Goal& goal, Goal inner, std::vector<Resting>& found);
  bool meets(const Goal& goal, const Pose& X_WO);
  std::optional<Resting> settle(const Goal& goal, const Pose& X_WO);
  double best_turn(const Pose& X_WO, double angle);

  const Model& whole_;
  int object_;
  Submodel submodel_;
  const Model& model_;
  Vec3 up_;
  Configuration q_;
  Step step_;
  cone::Solver solver_;
  std::vector<Contact> contacts_;
  Placement placement_;
  Pose start_;
  double radius_ = 0;
};

/// The body of an object that is one free body, or -1.
int free_body_of(const Model& model, int instance);
Pose free_pose(const Model& model, int body, std::span<const double> q);
void set_free_pose(const Model& model, int body, const Pose& X_WO, std::span<double> q);

}  // namespace dexplan
