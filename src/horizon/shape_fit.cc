#include "horizon/shape_fit.h"

#include <algorithm>
#include <tuple>

#include "base/random.h"

namespace dexplan {

FittedCapsule fit_capsule(std::span<const CoverBall> balls) {
  Vec3 middle;
  for (const CoverBall& ball : balls) middle += ball.centre / static_cast<double>(balls.size());
  constexpr int kPowerIterations = 20;
  Vec3 axis = normalized(middle + Vec3{1e-6, 1e-6, 1e-6});
  for (int n = 0; n < kPowerIterations; ++n) {
    Vec3 next = 1e-9 * axis;
    for (const CoverBall& ball : balls)
      next += dot(ball.centre - middle, axis) * (ball.centre - middle);
    axis = normalized(next);
  }
  double radius = 0;
  Range ends{kInfinity, -kInfinity};
  for (const CoverBall& ball : balls) {
    const double along = dot(ball.centre - middle, axis);
    radius += (norm(ball.centre - middle - along * axis) + ball.radius) /
              static_cast<double>(balls.size());
    ends = {std::min(ends.lower, along - ball.radius), std::max(ends.upper, along + ball.radius)};
  }

  return {middle + (ends.lower + ends.upper) / 2 * axis, axis,
          std::max(ends.width() / 2 - radius, 0.0), radius};
}

RoundedBox fit_rounded_box(const Model& model, std::span<const int> geoms) {
  constexpr int kDirections = 200;
  constexpr int kRoundings = 16;
  const int largest =
      std::ranges::max(geoms, {}, [&](int g) { return model.geoms[g].shape.bound; });
  const Mat3& R_BO = model.geoms[largest].X_BG.R;
  const auto extent = [&](const Vec3& direction_O) {
    const Vec3 direction = R_BO * direction_O;
    double most = -kInfinity;
    for (const int g : geoms) {
      const Geom& geom = model.geoms[g];
      most = std::max(
          most,
          dot(direction, geom.X_BG * support(geom.shape, transpose_times(geom.X_BG.R, direction))));
    }
    return most;
  };
  Vec3 centre, half;
  for (int i = 0; i < 3; ++i) {
    centre[i] = (extent(Mat3{}.col(i)) - extent(-Mat3{}.col(i))) / 2;
    half[i] = extent(Mat3{}.col(i)) - centre[i];
  }

  // Even a sharp box is rounded a little, which gives its edges normals.
  const double thinnest = std::min({half.x, half.y, half.z});
  double radius = 0;
  double misfit = kInfinity;
  for (int k = 1; k <= kRoundings; ++k) {
    const double rounding = thinnest * k / kRoundings;
    double worst = 0;
    Random random;
    for (int n = 0; n < kDirections; ++n) {
      const Vec3 d = normalized(Vec3{random.normal(), random.normal(), random.normal()});
      double fitted = dot(d, centre) + rounding;
      for (int i = 0; i < 3; ++i) fitted += std::abs(d[i]) * (half[i] - rounding);
      worst = std::max(worst, std::abs(fitted - extent(d)));
    }
    if (worst < misfit) std::tie(misfit, radius) = std::pair{worst, rounding};
  }

  return {{R_BO, R_BO * centre}, half, radius, misfit};
}

}  // namespace dexplan
