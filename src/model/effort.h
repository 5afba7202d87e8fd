// What the actuators must exert. Nothing here allocates.
#pragma once

#include <span>
#include <vector>

#include "model/model.h"

namespace dexplan {

/// Overwrites, for each command, the effort [N or N m] with which its actuator holds the robot's
/// own weight and springs at q, where the bodies are at X_WB.
void holding_efforts(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
                     std::span<double> efforts);

/// How near its limit the actuator that is nearest comes.
struct Load {
  double share = 0;  ///< Of that limit.
  int command = -1;
};

/// Under the command u, at q, given the holding efforts there. Zero unless the model limits effort.
Load heaviest_load(const Model& model, std::span<const double> q, std::span<const double> u,
                   std::span<const double> holding);

}  // namespace dexplan
