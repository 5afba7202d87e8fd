#include "grasp/surface.h"

#include <algorithm>

namespace dexplan {

ObjectSurface::ObjectSurface(const Placement& scene, int object) : scene_(scene) {
  const Model& model = scene.model();
  for (int g = 0; g < std::ssize(model.geoms); ++g) {
    const int body = model.geoms[g].body;
    if (body > 0 && model.bodies[body].instance == object) geoms_.push_back(g);
  }
}

SignedDistance ObjectSurface::nearest(const Vec3& p_W, int body) const {
  SignedDistance best{kInfinity, {}};
  for (const int g : geoms_) {
    const Pose& X_WG = scene_.X_WG()[g];
    const Geom& geom = scene_.model().geoms[g];
    if ((body >= 0 && geom.body != body) || norm(p_W - X_WG.p) - geom.shape.bound >= best.distance)
      continue;
    const SignedDistance found = signed_distance(geom.shape, inverse_times(X_WG, p_W));
    if (found.distance < best.distance) best = {found.distance, X_WG.R * found.normal};
  }
  return best;
}

std::optional<ObjectSurface::Spot> ObjectSurface::entry(const Vec3& through,
                                                        const Vec3& direction) const {
  constexpr int kMostMoves = 24;
  constexpr double kThere = 1e-4;  // [m]
  const double last = dot(extreme(direction) - through, direction);
  double along = dot(extreme(-direction) - through, direction) - 2 * kThere;
  for (int moves = 0; moves < kMostMoves && along < last; ++moves) {
    const Vec3 point = through + along * direction;
    const SignedDistance found = nearest(point);
    if (found.distance < kThere) return Spot{point - found.distance * found.normal, found.normal};
    along += found.distance;
  }
  return std::nullopt;
}

Vec3 ObjectSurface::extreme(const Vec3& direction) const {
  Vec3 farthest;
  for (double most = -kInfinity; const int g : geoms_) {
    const Pose& X_WG = scene_.X_WG()[g];
    const Vec3 point =
        X_WG * support(scene_.model().geoms[g].shape, transpose_times(X_WG.R, direction));
    if (dot(point, direction) <= most) continue;
    most = dot(point, direction);
    farthest = point;
  }
  return farthest;
}

}  // namespace dexplan
