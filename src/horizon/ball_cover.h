#pragma once

#include <span>
#include <vector>

#include "model/model.h"

namespace dexplan {

struct CoverBall {
  Vec3 centre;  ///< In the body's frame.
  double radius = 0;
  int geom = 0;  ///< Whose surface it stands for.
};

/// A few spheres that stand for the outside of some geoms of one body, the most useful first.
/// @param tolerance [m] By which a sphere may stick out, and a covered point may be missed.
std::vector<CoverBall> cover_with_balls(const Model& model, std::span<const int> geoms,
                                        double tolerance, int most);

}  // namespace dexplan
