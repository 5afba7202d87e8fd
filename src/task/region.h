// Goals for an object that are stated in the frame of a link, which may itself move.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "base/range.h"
#include "model/model.h"

namespace dexplan {

/// A range along each axis of a frame.
using Extent = std::array<Range, 3>;

/// Where a frame of an object may be, much like a task space region (Berenson, Srinivasa and
/// Kuffner, 2011). Frames: F is the object's link, A the anchor, and G is fixed in A. It names
/// links and no bodies, so it holds in a Submodel too.
struct Region {
  enum class Kind {
    kPose,  ///< F's origin is in a box.
    kOn,    ///< The centre of mass is over a box, and the lowest point at its height.
    kIn,    ///< Likewise, and either the centre is below its top or the lowest point at its floor.
  };

  Kind kind = Kind::kPose;
  int link = 0;
  int anchor = -1;  ///< A link, or -1 for the world.
  Pose X_AG;
  std::vector<Extent> boxes;  ///< In G. Any one will do.
  std::optional<Mat3> R_GF;

  int instance(const Model& model) const { return model.links[link].instance; }
  /// The frame G, given the bodies' poses.
  Pose X_WG(const Model& model, std::span<const Pose> X_WB) const;
};

/// The least motion that would bring an object into a region.
struct RegionMiss {
  Vec3 p_W;                     ///< The point that it is measured at.
  Mat3 R_WG;                    ///< The axes of the next three.
  Vec3 shift;                   ///< [m]
  std::array<bool, 3> bounded;  ///< Whether the point has no freedom along each axis.
  Vec3 turn;                    ///< [rad]
  double tilt = 0;  ///< [rad] By which a surface or a hollow is too steep to hold anything.
};

RegionMiss miss_of(const Model& model, const Region& region, const Pose& X_WG,
                   std::span<const Pose> X_WB);

/// Changes q by one Gauss-Newton step that lessens a miss, and returns the size of that step.
/// @param usable For each of the objects' displacements, whether it may change.
double step_toward(const Model& model, const Region& region, const RegionMiss& miss,
                   std::span<const Pose> X_WB, const std::vector<bool>& usable,
                   std::span<double> q);

/// The extent of a shape along the axes of a frame G.
Extent extent_of(const Shape& shape, const Pose& X_GS);

}  // namespace dexplan
