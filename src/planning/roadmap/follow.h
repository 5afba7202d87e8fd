#pragma once

#include <vector>

#include "planning/regrasp.h"
#include "planning/steer.h"

namespace dexplan {

/// Takes a stored motion again. From the very state that it began in, its steps hold as they are.
/// Otherwise each is solved anew: the links that touch are carried along with the objects' offset,
/// so the grasp keeps its internal force, and a little less far each step, so it draws the objects
/// back.
class MotionFollower {
 public:
  MotionFollower(const Model& model, std::uint64_t seed);

  /// Extends a path by a regrasp and the motion. If that fails, it leaves the path as it was.
  bool follow(const Path& motion, Path& path);

  /// Extends a path to the goal with the grasp that it has, if that is enough.
  bool finish(const Task& task, Path& path);

 private:
  /// A point of a link, and where it is to be.
  struct Touch {
    int body;
    Vec3 p_B;
    Vec3 p_W;
  };

  /// Measures offset_, and returns its size [units].
  double measure(std::span<const double> stored, std::span<const double> q);
  /// Poses the robots at a stored knot, as they would be with the objects moved by offset_.
  std::span<const double> carry(std::span<const double> stored);
  bool take_grasp(const Path& motion, Path& path);
  bool take_step(const Path& motion, int knot, Path& path);
  void repeat(const Path& motion, Path& path);
  bool advance(Path& path);

  const Model& model_;
  const Scales scales_;
  const SteeringParams params_;
  Random random_;
  cone::Solver solver_;
  Regrasper regrasper_;
  Rollout rollout_;
  DifferentialIk ik_;
  Placement stored_;
  Goal here_;  ///< Where the objects are.
  std::vector<Contact> contacts_;
  std::vector<Touch> touches_;
  std::vector<double> offset_, moved_, u_;
};

}  // namespace dexplan
