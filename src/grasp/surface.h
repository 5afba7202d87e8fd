#pragma once

#include <optional>
#include <vector>

#include "model/placement.h"

namespace dexplan {

/// The outside of an object, where a placement has it. All vectors are in the world.
class ObjectSurface {
 public:
  /// The placement must outlive it.
  ObjectSurface(const Placement& scene, int object);

  const std::vector<int>& geoms() const { return geoms_; }

  /// @param body One of the object's, or -1 for all of them.
  SignedDistance nearest(const Vec3& p_W, int body = -1) const;

  struct Spot {
    Vec3 point;
    Vec3 normal;  ///< Outward.
  };
  /// Where a line that runs along a unit vector first enters it.
  std::optional<Spot> entry(const Vec3& through, const Vec3& direction) const;
  /// Its farthest point in a direction.
  Vec3 extreme(const Vec3& direction) const;

 private:
  const Placement& scene_;
  std::vector<int> geoms_;
};

}  // namespace dexplan
