#include "trajectory/pace.h"

#include <algorithm>
#include <cmath>

#include "geometry/math.h"

namespace dexplan {
namespace {

/// The intervals on either side of one knot. Beyond an end there is no move, and it takes no time.
struct Junction {
  /// The largest acceleration, as a share of its limit.
  double strain(double first, double second) const {
    double most = 0;
    for (Eigen::Index j = 0; j < limits.size(); ++j) {
      const double change =
          (second > 0 ? after[j] / second : 0) - (first > 0 ? before[j] / first : 0);
      most = std::max(most, std::abs(change) / limits[j]);
    }
    return most / ((first + second) / 2);
  }

  /// How long a move would take to reach its speed from rest, were it made in one second.
  double size(const Vector& move) const { return move.cwiseAbs().cwiseQuotient(limits).maxCoeff(); }

  const Vector& before;
  const Vector& after;
  const Vector& limits;
};

/// The least duration of the faster interval that meets the limit at a knot, or zero if the path
/// turns too sharply there for it to be enough that the two have the same speed.
double ramped_duration(const Junction& junction, double first, double second,
                       bool first_is_faster) {
  constexpr int kHalvings = 14;
  const auto strain = [&](double t) {
    return first_is_faster ? junction.strain(t, second) : junction.strain(first, t);
  };
  const double other = first_is_faster ? second : first;
  const double own_size = junction.size(first_is_faster ? junction.before : junction.after);
  const double other_size =
      other > 0 ? junction.size(first_is_faster ? junction.after : junction.before) : 0;
  double quick = first_is_faster ? first : second;
  double slow = std::min(1.001 * std::sqrt(2 * own_size),
                         other_size > 0 ? other * own_size / other_size : kInfinity);
  if (slow <= quick || strain(slow) > 1) return 0;
  for (int k = 0; k < kHalvings; ++k) {
    const double middle = std::sqrt(quick * slow);
    (strain(middle) > 1 ? quick : slow) = middle;
  }
  return slow;
}

/// Meets the limit at a knot for the least added time: by slowing one interval, and both if the
/// path turns there.
void ease_junction(const Junction& junction, double& first, double& second) {
  constexpr int kTries = 12;
  constexpr double kSpare = 1.002;
  const double widest = std::sqrt(junction.strain(first, second));
  double best_first = first * widest;
  double best_second = second * widest;
  for (const bool slow_first : {true, false}) {
    for (int k = 1; k <= kTries; ++k) {
      const double factor = std::pow(widest, 3.0 * k * k / (kTries * kTries));
      const double a = first * (slow_first ? factor : 1);
      const double b = second * (slow_first ? 1 : factor);
      const double both = std::sqrt(std::max(junction.strain(a, b), 1.0));
      if (both * (a + b) >= best_first + best_second) continue;
      best_first = both * a;
      best_second = both * b;
    }
  }
  first = kSpare * best_first;
  second = kSpare * best_second;
}

}  // namespace

void slow_down(std::span<const Vector> moves, std::span<const Vector> limits,
               std::vector<double>& durations) {
  constexpr int kMostSweeps = 200;
  const auto count = std::ssize(moves);
  if (count == 0) return;
  double none = 0;
  for (int sweep = 0;; ++sweep) {
    double worst = 0;
    for (std::ptrdiff_t i = 0; i <= count; ++i) {
      const std::ptrdiff_t knot = sweep % 2 == 0 ? i : count - i;
      const Junction junction{moves[std::max<std::ptrdiff_t>(knot - 1, 0)],
                              moves[std::min(knot, count - 1)], limits[knot]};
      double& first = knot > 0 ? durations[knot - 1] : none;
      double& second = knot < count ? durations[knot] : none;
      const double strain = junction.strain(first, second);
      worst = std::max(worst, strain);
      if (strain <= 1 || sweep == kMostSweeps) continue;
      // Forward sweeps make the ramps up, and backward ones the ramps down.
      const bool first_is_faster =
          first > 0 && (second == 0 || junction.size(junction.before) * second >
                                           junction.size(junction.after) * first);
      const double ramped = ramped_duration(junction, first, second, first_is_faster);
      if (ramped == 0) {
        ease_junction(junction, first, second);
      } else if (first_is_faster == (sweep % 2 == 1)) {
        (first_is_faster ? first : second) = ramped;
      }
    }
    if (worst <= 1) return;
    if (sweep < kMostSweeps) continue;
    for (double& duration : durations) duration *= std::sqrt(worst);
    return;
  }
}

}  // namespace dexplan
