#pragma once

#include <vector>

#include "model/model.h"

namespace dexplan {

/// An unbranched chain at a tip of the robots: a finger, or a whole arm without one.
struct Limb {
  std::vector<int> geoms;     ///< From the tip inward.
  std::vector<int> commands;  ///< Of its joints.
};

/// Those that have a geom.
std::vector<Limb> find_limbs(const Model& model);

/// For each command, whether its joint may move.
using JointMask = std::vector<char>;

}  // namespace dexplan
