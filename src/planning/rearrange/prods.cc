#include "planning/rearrange/prods.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

std::vector<Stroke> prods(const Model& whole, std::span<const double> q,
                          const Configuration& target, int object, const Gripper& gripper,
                          Random& random) {
  constexpr int kDraws = 150;
  constexpr double kStride = 0.002;   // [m]
  constexpr double kFinger = 0.025;   // [m] From the middle of the fingers to beyond their outside.
  constexpr double kDeepest = 0.025;  // [m] That the fingertips reach past the spot.
  constexpr double kFirst = 1e-3;     // Of the way.
  Placement scene(whole);
  scene.set(q);
  const ObjectSurface surface(scene, object);
  const std::vector<int>& geoms = surface.geoms();
  const Configuration start(q.begin(), q.end());
  std::vector<Pose> X_WB(whole.bodies.size());
  const auto shift_of = [&](int body, double share) {
    forward_kinematics(whole, between(start, target, share), X_WB);
    return X_WB[body] * inverse(scene.X_WB()[body]);
  };
  const Vec3 approach = scene.X_WB()[gripper.palm(whole)].R * gripper.approach;
  std::vector<std::tuple<double, double, Touch>> drawn;
  for (int k = 0; k < kDraws && !geoms.empty(); ++k) {
    const int g = geoms[random.index(geoms.size())];
    const Geom& geom = whole.geoms[g];
    const Pose& X_WG = scene.X_WG()[g];
    Vec3 p_G;
    for (int i = 0; i < 3; ++i) p_G[i] = random.uniform(-0.8, 0.8) * geom.shape.half_size[i];
    Vec3 point = X_WG * p_G;
    const Vec3 motion = (shift_of(geom.body, kFirst) * point - point) / kFirst;
    if (norm(motion) < kStride) continue;
    const Vec3 inward = normalized(motion);
    // Back to where the line of motion enters the shape's box.
    double back = kInfinity;
    for (int i = 0; i < 3; ++i) {
      const double rate = dot(inward, X_WG.R.col(i));
      back = std::min(back, (geom.shape.half_size[i] + std::copysign(1.0, rate) * p_G[i]) /
                                (std::abs(rate) + 1e-9));
    }
    point += random.uniform(0, kDeepest) * approach - back * inward;
    drawn.emplace_back(-norm(motion) * random.uniform(0.7, 1), norm(motion),
                       Touch{.gripper = &gripper,
                             .point = point,
                             .inward = inward,
                             .tilts = {0},
                             .turns = false,
                             .link = geom.link,
                             .stand_off = kFinger});
  }
  std::ranges::stable_sort(drawn, {}, [](const auto& entry) { return std::get<0>(entry); });
  std::vector<Stroke> strokes;
  for (const auto& [rank, length, touch] : drawn) {
    const int body = whole.links[touch.link].body;
    add_strides([&](double share) { return shift_of(body, share); }, length, kStride,
                strokes.emplace_back(Stroke{{touch}, {}}).shifts);
  }
  return strokes;
}

}  // namespace dexplan
