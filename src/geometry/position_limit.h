#pragma once

#include <string>

#include "base/limits.h"
#include "geometry/math.h"

namespace dexplan {

/// @throws InputError, which names `what`, if the point is too far out or is not finite.
inline void check_position(const Vec3& p, const std::string& what, const Source& source) {
  if (std::abs(p.x) <= kMaxLength && std::abs(p.y) <= kMaxLength && std::abs(p.z) <= kMaxLength) {
    return;
  }
  throw InputError(source, what + " has a coordinate that is not within the limit of 1e6 m",
                   "check its numbers, and that they are in metres");
}

}  // namespace dexplan
