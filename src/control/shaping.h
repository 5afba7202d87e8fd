// Small functions that shape a controller's response.
#pragma once

#include <algorithm>

#include "geometry/rotation.h"

namespace dexplan {

/// 0 at `from`, 1 at `to`, and level beyond either.
inline double ramp(double x, double from, double to) {
  return std::clamp((x - from) / (to - from), 0.0, 1.0);
}

/// Less what noise can explain, and no longer than `most`.
inline Vec3 shrunk(const Vec3& v, double noise, double most) {
  return std::clamp(norm(v) - noise, 0.0, most) / (norm(v) + 1e-12) * v;
}

}  // namespace dexplan
