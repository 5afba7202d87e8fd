#include "planning/rearrange/hooks.h"

#include <algorithm>

#include "grasp/pinch.h"
#include "grasp/surface.h"

namespace dexplan {

std::vector<Resting> hooking_places(const Model& whole, std::span<const double> q, int tool,
                                    int object, const Vec3& heading, Random& random) {
  constexpr int kDraws = 150;
  constexpr double kSquare = 0.9;  // Cosine.
  const Vec3 up = up_of(whole);
  Placement scene(whole);
  scene.set(q);
  const auto centre_of = [&](int instance) {
    const int body = free_body_of(whole, instance);
    return scene.X_WB()[body] * whole.bodies[body].inertia.centre;
  };
  const ObjectSurface of_tool(scene, tool);
  const ObjectSurface of_object(scene, object);
  const double climb = dot(of_object.extreme(-up) - of_tool.extreme(-up), up);
  const double behind = dot(of_object.extreme(-heading) - centre_of(object), heading) - kHookGap;
  const Vec3 back = centre_of(object) + behind * heading;
  const Vec3 across = cross(up, heading);
  const double width = dot(of_object.extreme(across) - of_object.extreme(-across), across);
  Placer placer(whole, q, tool);
  std::vector<std::pair<double, Resting>> found;
  for (int k = 0; k < kDraws; ++k) {
    const int g = of_tool.geoms()[random.index(of_tool.geoms().size())];
    const Vec3 inside = scene.X_WG()[g] * (random.uniform(-1, 1) * whole.geoms[g].shape.half_size);
    const Vec3 axis = (random.chance(0.5) ? 1 : -1) * scene.X_WG()[g].R.col(random.index(3));
    const auto spot = std::abs(dot(axis, up)) < 0.1 ? of_tool.entry(inside, -axis) : std::nullopt;
    // The face must reach to either side, or the object would slip off its end.
    const auto goes_on = [&](double side) {
      const auto next = of_tool.entry(spot->point + (side * width / 2) * cross(up, axis), -axis);
      return next && dot(next->normal, axis) > kSquare && norm(next->point - spot->point) < width;
    };
    if (!spot || dot(spot->normal, axis) < kSquare || !goes_on(1) || !goes_on(-1)) continue;
    const Mat3 R = axis_angle(up, std::atan2(dot(cross(axis, heading), up), dot(axis, heading)));
    Vec3 moved = back - R * spot->point;
    moved += (climb - dot(moved, up)) * up;
    const Pose shift{R, moved};
    const std::optional<Resting> place = placer.drop(shift * placer.start(), kHookGap);
    if (place && place->supports.empty() && place->room > kHookGap / 2)
      found.emplace_back(-dot(shift * centre_of(tool), heading), *place);
  }
  std::ranges::stable_sort(found, {}, [](const auto& entry) { return entry.first; });
  std::vector<Resting> places;
  places.reserve(found.size());
  for (auto& [rank, place] : found) places.push_back(std::move(place));
  return places;
}

}  // namespace dexplan
