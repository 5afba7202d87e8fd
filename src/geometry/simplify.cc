#include "geometry/simplify.h"

#include <algorithm>
#include <queue>
#include <utility>

#include "base/budget.h"
#include "geometry/collide.h"
#include "geometry/hull.h"

namespace dexplan {

Simplified simplify(const Polytope& exact, double tolerance) {
  constexpr std::size_t kMostVertices = 1024;
  constexpr std::size_t kFewVertices = 16;
  if (exact.vertices.size() <= kFewVertices) return {exact};
  std::vector<Vec3> chosen;
  for (const Vec3& diagonal : unit_cube()->vertices)
    chosen.push_back(exact.vertices[exact.farthest(diagonal)]);
  Shape shape = make_convex(convex_hull(chosen));

  // The farthest vertex goes in next. Distances only shrink, so stale ones are upper bounds.
  std::priority_queue<std::pair<double, int>> outside;
  for (int v = 0; v < std::ssize(exact.vertices); ++v) outside.emplace(kInfinity, v);
  while (true) {
    const int v = outside.top().second;
    outside.pop();
    const double gap = signed_distance(shape, exact.vertices[v]).distance;
    if (gap < outside.top().first) {
      outside.emplace(gap, v);
      continue;
    }
    if (gap <= tolerance || chosen.size() == kMostVertices)
      return {*shape.polytope, std::max(gap, 0.0)};
    check_budget();
    chosen.push_back(exact.vertices[v]);
    outside.emplace(0, v);
    shape = make_convex(convex_hull(chosen));
  }
}

Pose tight_frame(const Polytope& polytope) {
  Pose best;
  double least = kInfinity;
  const auto try_axes = [&](const Mat3& R) {
    Vec3 size;
    Vec3 centre;
    for (int i = 0; i < 3; ++i) {
      const double upper = dot(polytope.vertices[polytope.farthest(R.col(i))], R.col(i));
      const double lower = dot(polytope.vertices[polytope.farthest(-R.col(i))], R.col(i));
      size[i] = upper - lower;
      centre[i] = (upper + lower) / 2;
    }
    if (size.x * size.y * size.z >= (1 - 1e-9) * least) return;
    least = size.x * size.y * size.z;
    best = {R, R * centre};
  };
  try_axes({});
  for (const Polytope::Face& face : polytope.faces) {
    int previous = face.corners.back();
    for (const int corner : face.corners) {
      const Vec3 y =
          normalized(cross(face.normal, polytope.vertices[corner] - polytope.vertices[previous]));
      if (std::isfinite(y.x)) try_axes({cross(y, face.normal), y, face.normal});
      previous = corner;
    }
  }
  return best;
}

}  // namespace dexplan
