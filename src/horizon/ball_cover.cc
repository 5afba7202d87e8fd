#include "horizon/ball_cover.h"

#include <algorithm>
#include <tuple>

#include "base/random.h"
#include "dexplan/types.h"
#include "geometry/collide.h"

namespace dexplan {
namespace {

struct SkinPoint {
  Vec3 point;
  Vec3 normal;
  int geom = 0;
};

double distance_to_geom(const Geom& geom, const Vec3& p_B) {
  return signed_distance(geom.shape, inverse_times(geom.X_BG, p_B)).distance;
}

/// Points on the geoms that no other one buries. Projecting from a larger box puts extra ones on
/// the edges, which do much of the touching.
std::vector<SkinPoint> sample_skin(const Model& model, std::span<const int> geoms,
                                   double tolerance) {
  constexpr int kPoints = 320;
  const auto areas = [&](int g) {
    const Vec3& half = model.geoms[g].shape.half_size;
    return Vec3{half.y * half.z, half.z * half.x, half.x * half.y};
  };
  double whole = 0;
  for (const int g : geoms) whole += dot(areas(g), {1, 1, 1});
  Random random;
  std::vector<SkinPoint> skin;
  for (const int g : geoms) {
    const Geom& geom = model.geoms[g];
    const Vec3 half = geom.shape.half_size + Vec3{tolerance, tolerance, tolerance};
    for (int axis = 0; axis < 3; ++axis) {
      for (int n = 0; n < std::ceil(kPoints * areas(g)[axis] / whole); ++n) {
        Vec3 p_G;
        for (int i = 0; i < 3; ++i) p_G[i] = random.uniform(-half[i], half[i]);
        p_G[axis] = n % 2 == 0 ? half[axis] : -half[axis];
        const SignedDistance found = signed_distance(geom.shape, p_G);
        const SkinPoint at{geom.X_BG * (p_G - found.distance * found.normal),
                           geom.X_BG.R * found.normal, g};
        const Vec3 outside = at.point + tolerance * at.normal;
        if (std::ranges::none_of(geoms, [&](int other) {
              return distance_to_geom(model.geoms[other], outside) < 0;
            }))
          skin.push_back(at);
      }
    }
  }
  return skin;
}

/// The largest sphere that lies under a point and is inside its geom, but for the tolerance.
CoverBall ball_under(const Model& model, const SkinPoint& at, double tolerance) {
  constexpr int kHalvings = 7;
  const Geom& geom = model.geoms[at.geom];
  Range depth{0, geom.shape.bound};
  for (int n = 0; n < kHalvings; ++n) {
    const double middle = (depth.lower + depth.upper) / 2;
    const double room = -distance_to_geom(geom, at.point - middle * at.normal);
    (middle < room + 2 * tolerance ? depth.lower : depth.upper) = middle;
  }
  const Vec3 centre = at.point - depth.lower * at.normal;
  return {centre, tolerance - distance_to_geom(geom, centre), at.geom};
}

}  // namespace

std::vector<CoverBall> cover_with_balls(const Model& model, std::span<const int> geoms,
                                        double tolerance, int most) {
  const std::vector<SkinPoint> skin = sample_skin(model, geoms, tolerance);
  std::vector<CoverBall> candidates;
  candidates.reserve(skin.size());
  for (const SkinPoint& at : skin) candidates.push_back(ball_under(model, at, tolerance));
  // Each point's miss, beyond the tolerance. Greedily lower the sum of their squares.
  const auto miss = [&](const CoverBall& ball, const SkinPoint& at) {
    return static_cast<float>(
        std::pow(std::max(norm(at.point - ball.centre) - ball.radius - tolerance, 0.0), 2));
  };
  Eigen::ArrayXXf misses(skin.size(), candidates.size());
  for (Eigen::Index c = 0; c < misses.cols(); ++c) {
    for (Eigen::Index p = 0; p < misses.rows(); ++p) misses(p, c) = miss(candidates[c], skin[p]);
  }
  constexpr double kWorstMiss = 3;  // Tolerances. A point that is farther off counts no more.
  Eigen::ArrayXf left =
      Eigen::ArrayXf::Constant(misses.rows(), std::pow(kWorstMiss * tolerance, 2));
  std::vector<CoverBall> balls;
  while (std::ssize(balls) < most && !candidates.empty()) {
    Eigen::Index best = 0;
    float least = left.sum();
    const float enough = least - tolerance * tolerance;
    for (Eigen::Index c = 0; c < misses.cols(); ++c) {
      const float sum = left.min(misses.col(c)).sum();
      if (sum < least) std::tie(least, best) = std::pair{sum, c};
    }
    if (least > enough) break;
    left = left.min(misses.col(best));
    balls.push_back(candidates[best]);
  }
  return balls;
}

}  // namespace dexplan
