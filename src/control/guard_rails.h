#pragma once

#include <vector>

#include "control/reference_path.h"

namespace dexplan {

/// Keeps corrections to a plan from taking the robots into the fixed world, to the first order.
/// Only the constructor allocates.
class GuardRails {
 public:
  GuardRails(const Model& model, const ReferencePath& path);

  /// Cuts back a change to the driven joints, by the least that it must.
  void limit(const ReferencePath::Moment& moment, Vector& correction);

 private:
  /// A spot where a robot is near the world.
  struct Rail {
    Vector rates;     ///< [m] By which its distance grows, for a unit of each command.
    double room = 0;  ///< [m] That a correction may use up.
  };

  void project(int knot, Vector& correction) const;

  std::vector<std::vector<Rail>> rails_;  ///< For each knot.
  Vector other_;
};

}  // namespace dexplan
