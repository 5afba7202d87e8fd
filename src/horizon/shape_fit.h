// Simple shapes that stand for a body's real ones.
#pragma once

#include <span>

#include "horizon/ball_cover.h"

namespace dexplan {

/// In the balls' frame.
struct FittedCapsule {
  Vec3 centre;
  Vec3 axis;  ///< It points away from that frame's origin.
  double half_length = 0;
  double radius = 0;
};

/// Along the direction in which some balls spread most, and about as thick as they are together.
FittedCapsule fit_capsule(std::span<const CoverBall> balls);

struct RoundedBox {
  Pose X_BO;  ///< Its frame O is at its centre.
  Vec3 half_size;
  double radius = 0;  ///< [m] Of its edges.
  double misfit = 0;  ///< [m] The most that it differs from the hull of what it stands for.
};

/// Fits one or more geoms of a body, along the axes of the largest.
RoundedBox fit_rounded_box(const Model& model, std::span<const int> geoms);

}  // namespace dexplan
