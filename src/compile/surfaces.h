// Where things can be put on or in some shapes of one body, found by casting rays down on them.
#pragma once

#include "task/region.h"

namespace dexplan {

/// R_BG for a frame G whose z axis is up, and whose other axes follow the largest of the shapes.
Mat3 upright_axes(const Model& model, std::span<const int> geoms, const Vec3& up_B);

/// Boxes in G that cover the level surfaces with some headroom [m], largest first.
std::vector<Extent> find_surfaces(const Model& model, std::span<const int> geoms, const Pose& X_BG,
                                  double headroom);

/// Likewise for the spaces between walls or under a roof, each from its floor to its rim.
std::vector<Extent> find_hollows(const Model& model, std::span<const int> geoms, const Pose& X_BG);

}  // namespace dexplan
