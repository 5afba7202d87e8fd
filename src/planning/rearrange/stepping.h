#pragma once

#include <span>

#include "base/budget.h"
#include "model/kinematics.h"
#include "trajectory/path.h"

namespace dexplan {

/// Makes a motion in equal parts, and halves those that are left whenever one is refused.
/// @param step Takes the share of the way that a part ends at and the number of parts, and returns
/// whether it got there.
template <class StepTo>
bool step_in_parts(int most_parts, const StepTo& step) {
  for (int parts = 1, done = 0; done < parts;) {
    if (step((done + 1.0) / parts, parts)) {
      ++done;
    } else if (parts < most_parts) {
      parts *= 2;
      done *= 2;
    } else {
      return false;
    }
  }
  return !out_of_time();
}

/// Whether next to nothing moved in a path's last step, which is written to `delta`.
inline bool has_settled(const Model& model, const Path& path, std::span<double> delta) {
  constexpr Separation kStill{1e-5, 1e-4};
  difference(model, path.q(path.last() - 1), path.q(path.last()), delta);
  return separation(model, delta).share_of(kStill) < 1;
}

}  // namespace dexplan
