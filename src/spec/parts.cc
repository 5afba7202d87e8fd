#include "spec/parts.h"

#include <cmath>

namespace dexplan {

double Coupling::inverse(double wanted, const Range& within) const {
  if (is_linear()) return (wanted - offset) / multiplier;
  constexpr int kSamples = 64;
  constexpr int kZooms = 8;
  Range range = intersection(within, {centre - 2 * kPi, centre + 2 * kPi});
  double best = range.lower;
  for (int zoom = 0; zoom < kZooms; ++zoom) {
    const double spacing = range.width() / kSamples;
    for (int k = 0; k <= kSamples; ++k) {
      const double x = range.lower + k * spacing;
      if (std::abs(position(x) - wanted) < std::abs(position(best) - wanted)) best = x;
    }
    range = intersection(range, {best - spacing, best + spacing});
  }
  return best;
}

Coupling Coupling::after(const Coupling& inner) const {
  Coupling whole{multiplier * inner.multiplier, multiplier * inner.offset + offset};
  if (is_linear()) {
    whole.centre = inner.centre;
    for (const double term : inner.bend) whole.bend.push_back(multiplier * term);
  } else if (inner.multiplier == 0) {
    whole.offset = position(inner.offset);
  } else {
    whole.centre = (centre - inner.offset) / inner.multiplier;
    double power = inner.multiplier;
    for (const double term : bend) whole.bend.push_back(term * (power *= inner.multiplier));
  }
  return whole;
}

}  // namespace dexplan
