#pragma once

#include <vector>

#include "model/kinematics.h"

namespace dexplan {

/// Follows a body that moves quickly, from its expected motion and from readings that are noisy and
/// late. Only the constructor allocates.
class LaggedPose {
 public:
  /// @param lag [s] Of the readings.
  LaggedPose(double period, double lag);

  /// Makes the next reading count as the first.
  void restart() { started_ = false; }
  /// Takes in one period's reading, and returns the present pose.
  const Pose& update(const Pose& reading);
  /// Says how the body should move before the next reading.
  void expect(const Twist& motion);

 private:
  double period_;
  bool started_ = false;
  std::vector<Pose> poses_;  ///< By age in periods, as far back as a reading is.
};

}  // namespace dexplan
