#include "trajectory/pace.h"

#include <gtest/gtest.h>

#include <numeric>

namespace dexplan {
namespace {

constexpr double kAllowed = 2;  // [m/s^2]

/// The durations of a straight metre in equal parts, at no more than a speed [m/s].
std::vector<double> straight_metre(double speed) {
  constexpr int kParts = 200;
  const std::vector<Vector> moves(kParts, Vector::Constant(1, 1.0 / kParts));
  const std::vector<Vector> limits(kParts + 1, Vector::Constant(1, kAllowed));
  std::vector<double> durations(kParts, 1.0 / kParts / speed);
  slow_down(moves, limits, durations);
  return durations;
}

TEST(Pace, AStraightLineTakesAboutTheLeastTimeThatItsLimitsAllow) {
  for (const double speed : {0.5, 1.0, 100.0}) {
    const std::vector<double> durations = straight_metre(speed);
    const double least =
        speed * speed < kAllowed ? 1 / speed + speed / kAllowed : 2 * std::sqrt(1 / kAllowed);
    const double total = std::accumulate(durations.begin(), durations.end(), 0.0);
    EXPECT_GT(total, 0.98 * least);
    EXPECT_LT(total, 1.1 * least);
  }
}

TEST(Pace, FiniteDifferencesRoundACornerStayWithinTheLimits) {
  std::vector<Vector> moves(30, Eigen::Vector2d(0.01, 0));
  moves.resize(60, Eigen::Vector2d(-0.004, 0.01));
  const std::vector<Vector> limits(61, Eigen::Vector2d(kAllowed, 1));
  std::vector<double> durations(60, 0.005);
  slow_down(moves, limits, durations);
  moves.emplace_back(Vector::Zero(2));
  durations.push_back(0);
  Vector before = Vector::Zero(2);
  double last = 0;
  for (std::size_t k = 0; k < moves.size(); ++k) {
    const Vector speed = k + 1 < moves.size() ? Vector(moves[k] / durations[k]) : moves[k];
    const Vector acceleration = (speed - before) / ((durations[k] + last) / 2);
    EXPECT_LE(acceleration.cwiseAbs().cwiseQuotient(limits[k]).maxCoeff(), 1.001) << k;
    before = speed;
    last = durations[k];
  }
}

}  // namespace
}  // namespace dexplan
