#pragma once

#include <algorithm>
#include <limits>

namespace dexplan {

/// A closed interval.
struct Range {
  double lower = 0;
  double upper = 0;

  /// The whole line.
  static constexpr Range all() {
    return {-std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  }
  double width() const { return upper - lower; }
  double clamp(double x) const { return std::min(std::max(x, lower), upper); }
  /// How far x is outside it; negative inside.
  double excess(double x) const { return std::max(lower - x, x - upper); }
  /// The values of factor * x + offset. The factor must not be zero.
  Range mapped(double factor, double offset = 0) const {
    const double a = factor * lower + offset;
    const double b = factor * upper + offset;
    return {std::min(a, b), std::max(a, b)};
  }
  bool operator==(const Range&) const = default;
};

/// Its width is negative if the two do not meet.
inline Range intersection(const Range& a, const Range& b) {
  return {std::max(a.lower, b.lower), std::min(a.upper, b.upper)};
}

}  // namespace dexplan
