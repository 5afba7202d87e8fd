#pragma once

#include <span>
#include <vector>

#include "base/random.h"
#include "model/model.h"

namespace dexplan {

/// Where a body is to be. The point's place comes first, and the rotation as nearly as the joints
/// then allow, so that an arm with fewer than six can serve.
struct PoseTarget {
  Pose X_WB;
  Vec3 p_B;             ///< The point of the body that must be exact.
  Vec3 free_axis;       ///< A unit vector in the world about which it may turn; zero for none.
  double slack = 0.02;  ///< [rad] By which the rotation may miss.
};

/// Inverse kinematics by damped least squares, within the joints' reach. It knows nothing of
/// collisions. Scratch for one thread.
class PoseIk {
 public:
  /// @param commands Those that may move.
  PoseIk(const Model& model, int body, std::vector<int> commands);

  /// Moves q to the target by the nearest way, and returns whether it got there.
  bool solve(const PoseTarget& target, std::span<double> q);
  /// Draws the joints afresh, to start solve() from elsewhere.
  /// @param share Of the way from where they are to anywhere at all.
  void scatter(std::span<double> q, double share, Random& random) const;

  /// Of the body.
  Pose pose(std::span<const double> q);

 private:
  const Model& model_;
  int body_;
  std::vector<int> commands_;
  std::vector<Pose> X_WB_;
};

}  // namespace dexplan
