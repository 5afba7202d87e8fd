#include "control/presser.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "control/shaping.h"

namespace dexplan {

void Presser::feel(const Bearings& bearings, double time, const Vec3& force,
                   std::span<const Twist> jacobian, const Vector& stiffness) {
  constexpr double kLeastForce = 0.3;   // [N]
  constexpr Range kOfPlanned{0.8, 2};   // Of the plan's press.
  constexpr double kMargin = 1.2;       // Over the press at which the finger would slip.
  constexpr double kShearMean = 0.056;  // [s]
  constexpr double kPressMean = 0.09;   // [s]
  // [1/s] Times the servos' own compliance. To the side, the object gives far more than they do.
  constexpr double kPressGain = 20;
  constexpr double kSideGain = 125;
  constexpr double kLongestPeriod = 0.02;  // [s] With a longer one, each move is no larger.
  constexpr double kMostSpeed = 0.02;      // [m/s]
  constexpr double kFarthest = 0.02;       // [m]
  constexpr Range kPaces{0.15, 0.7};
  constexpr Range kFromAbove{0.55, 0.85};  // Sine.
  constexpr Range kEnough{0.6, 0.9};       // Of the wanted press.
  constexpr double kWaiting = 0.2;         // Of the slower pace.
  const Bearing bearing = bearings.at(time);
  pace_ = kPaces.upper;
  if (!bearing.braced) return;

  // Too little and the finger slips. Too much and the object hangs on the wall's friction, to drop
  // later. Only the shear that is felt tells the two apart for an object of unknown weight.
  const double press = dot(force, bearing.inward);
  const double felt = std::midpoint(press, std::exchange(last_press_, press));
  press_ = std::lerp(press_, felt, 1 - std::exp(-period_ / kPressMean));
  shear_ =
      std::lerp(shear_, norm(cross(force, bearing.inward)), 1 - std::exp(-period_ / kShearMean));
  const double planned = std::max(bearing.force, kLeastForce);
  const double wanted =
      kOfPlanned.mapped(planned, 0).clamp(kMargin * shear_ / (bearing.friction + 1e-9));
  const auto move = [&](const Vec3& way, double lack, double gain) {
    double compliance = 0;
    for (std::size_t j = 0; j < jacobian.size(); ++j)
      compliance += std::pow(dot(jacobian[j].linear, way), 2) / stiffness[static_cast<int>(j)];
    offset_ += shrunk(gain * std::min(period_, kLongestPeriod) * compliance * lack * way, 0,
                      kMostSpeed * period_);
  };
  move(bearing.inward, wanted - felt, kPressGain);
  // A force along the axis would wedge the object between two opposite corners.
  move(bearings.tipping, -dot(force, bearings.tipping), kSideGain);
  offset_ = shrunk(offset_, 0, kFarthest);

  // It is slow, and waits for the press, while friction is what bears the object.
  const double safe = ramp(-dot(bearing.inward, up_), kFromAbove.lower, kFromAbove.upper);
  pace_ = std::lerp(
      kPaces.lower * std::max(ramp(press_ / wanted, kEnough.lower, kEnough.upper), kWaiting),
      kPaces.upper, safe);
}

void Presser::anticipate(const Bearings& bearings, double time) {
  constexpr double kClosing = 0.056;  // [s]
  const Bearing bearing = bearings.at(time);
  if (!bearing.braced) return;
  const double step = (1 - std::exp(-period_ / kClosing)) * (bearing.slack - slack_);
  slack_ += step;
  offset_ += step * bearing.inward;
}

void Presser::rest(bool is_clear) {
  constexpr double kFading = 0.15;  // [s]
  if (is_clear) offset_ = std::exp(-period_ / kFading) * offset_;
  pace_ = 1;
  slack_ = last_press_ = press_ = shear_ = 0;
}

}  // namespace dexplan
