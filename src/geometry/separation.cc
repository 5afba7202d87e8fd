// The search of Gilbert, Johnson and Keerthi (1988), after a shortcut for the faces of boxes.
#include "geometry/separation.h"

#include <algorithm>

#include "geometry/point_distance.h"
#include "geometry/simplex.h"

namespace dexplan {
namespace {

Nearest on_segment(const Simplex& s, int i, int j) {
  const Vec3 edge = s[j].w - s[i].w;
  const double along = -dot(s[i].w, edge);
  const double length2 = squared_norm(edge);
  Nearest nearest;
  if (along <= 0 || along >= length2) {
    const int end = along <= 0 ? i : j;
    nearest.point = s[end].w;
    nearest.weights[end] = 1;
    return nearest;
  }
  // Cross products keep the direction accurate when the segment passes close to the origin.
  nearest.point = cross(edge, cross(s[i].w, edge)) / length2;
  nearest.weights[j] = along / length2;
  nearest.weights[i] = 1 - nearest.weights[j];
  return nearest;
}

void keep_nearer(Nearest& best, const Nearest& other) {
  if (squared_norm(other.point) < squared_norm(best.point)) best = other;
}

Nearest on_triangle(const Simplex& s, int i, int j, int k) {
  const Vec3 n = cross(s[j].w - s[i].w, s[k].w - s[i].w);
  const auto area = [&](int p, int q) { return dot(n, cross(s[p].w, s[q].w - s[p].w)); };
  const Vec3 areas{area(j, k), area(k, i), area(i, j)};
  Nearest nearest{{kInfinity, 0, 0}};
  if (areas.x > 0 && areas.y > 0 && areas.z > 0) {
    const Vec3 weights = areas / (areas.x + areas.y + areas.z);
    nearest.point = (dot(n, s[i].w) / squared_norm(n)) * n;
    nearest.weights[i] = weights.x;
    nearest.weights[j] = weights.y;
    nearest.weights[k] = weights.z;
    return nearest;
  }
  if (areas.x <= 0) keep_nearer(nearest, on_segment(s, j, k));
  if (areas.y <= 0) keep_nearer(nearest, on_segment(s, k, i));
  if (areas.z <= 0) keep_nearer(nearest, on_segment(s, i, j));
  return nearest;
}

/// The last point was found beyond the others, so the nearest face is one of the three around it.
Nearest on_tetrahedron(const Simplex& s) {
  const std::array edges{s[0].w - s[3].w, s[1].w - s[3].w, s[2].w - s[3].w};
  Nearest nearest{{kInfinity, 0, 0}};
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3;
    const Vec3 n = cross(edges[i], edges[j]);
    const bool outside = dot(n, s[3].w) * dot(n, edges[(i + 2) % 3]) >= 0;
    if (outside) keep_nearer(nearest, on_triangle(s, i, j, 3));
  }
  return nearest.point.x == kInfinity ? Nearest{{}, {0.25, 0.25, 0.25, 0.25}} : nearest;
}

void drop_unused(Simplex& simplex, Nearest& nearest) {
  for (int i = simplex.size() - 1; i >= 0; --i) {
    if (nearest.weights[i] > 0) continue;
    nearest.weights[i] = nearest.weights[simplex.size() - 1];
    simplex.swap_remove(i);
  }
}

/// Where a search may end with only a lower bound, as in rough_distance().
struct Enough {
  double cutoff;
  double floor = kInfinity;
};

/// Of the cores, starting from a guess at the normal.
Proximity search(const Placed& a, const Placed& b, const Vec3& guess, const Enough& enough) {
  constexpr int kMaxIterations = 64;
  constexpr double kTouching = 1e-7;  // [m] Any nearer, and round-off would spoil the normal.
  Simplex simplex;
  Nearest nearest;
  Vec3 normal = guess;
  double upper = kInfinity;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    const DifferencePoint next = difference_support(a, b, -normal);
    const double lower = dot(next.w, normal);
    if (lower >= enough.cutoff || lower - enough.floor > upper - lower) return {lower, normal};
    if (upper - lower <= kSearchTolerance) break;
    simplex.push_back(next);
    const Nearest nearer = nearest_to_origin(simplex);
    const double length = norm(nearer.point);
    if (!(length < upper) && iteration > 0) {
      simplex.swap_remove(simplex.size() - 1);
      break;
    }
    nearest = nearer;
    upper = length;
    drop_unused(simplex, nearest);
    if (upper < kTouching) return penetration(a, b, simplex);
    normal = nearest.point / upper;
  }
  return separation_at(simplex, nearest, upper, normal);
}

/// Tries the face of a box that looks towards a's origin. Returns whether that settles the matter:
/// because a's core is beyond the cutoff, or because its lowest point is nearest to that very face.
bool try_face(const Placed& a, const Placed& box, double cutoff, Proximity& result) {
  const Vec3& h = box.shape.half_size;
  const Vec3 centre = inverse_times(box.X, a.X.p);
  const int axis = facing_axis(centre, h);
  const double side = side_of(centre[axis]);
  result.normal = side * box.X.R.col(axis);
  const CorePoint lowest = core_support(a, -result.normal);
  const Vec3 p = inverse_times(box.X, lowest.p);
  result.distance = side * p[axis] - h[axis];
  if (result.distance >= cutoff) return true;
  for (int i = 0; i < 3; ++i) {
    const double excess = std::abs(p[i]) - h[i];
    if (excess > (i == axis ? result.distance : std::min(result.distance, 0.0))) return false;
  }
  result.witness = lowest.p;
  result.on_a.push_back(lowest.vertex);
  const std::vector<int>& face = box.shape.polytope->faces[2 * axis + (side > 0 ? 1 : 0)].corners;
  for (int i = 0; i < 3; ++i) result.on_b.push_back(face[i]);
  return true;
}

Proximity separate_cores(const Placed& a, const Placed& b, const Enough& enough) {
  Proximity by_b{-kInfinity};
  if (b.shape.type == ShapeType::kBox && try_face(a, b, enough.cutoff, by_b)) return by_b;
  Proximity by_a{-kInfinity};
  if (a.shape.type == ShapeType::kBox && try_face(b, a, enough.cutoff, by_a)) {
    const Vec3 witness = by_a.witness - by_a.distance * by_a.normal;
    return {by_a.distance, -by_a.normal, witness, by_a.on_b, by_a.on_a};
  }
  if (by_b.distance > by_a.distance) return search(a, b, by_b.normal, enough);
  if (by_a.distance > -kInfinity) return search(a, b, -by_a.normal, enough);
  return search(a, b, from_ball(a.X.p - b.X.p, 0).normal, enough);
}

}  // namespace

Nearest nearest_to_origin(const Simplex& simplex) {
  if (simplex.size() == 1) return {simplex[0].w, {1, 0, 0, 0}};
  if (simplex.size() == 2) return on_segment(simplex, 0, 1);
  return simplex.size() == 3 ? on_triangle(simplex, 0, 1, 2) : on_tetrahedron(simplex);
}

Proximity separation_at(const Simplex& simplex, const Nearest& nearest, double distance,
                        const Vec3& normal) {
  const auto add = [](Corners& corners, int vertex) {
    if (std::ranges::find(corners, vertex) != corners.end()) return;
    corners.push_back(vertex);
    // The lowest goes first, so that the contacts' order does not depend on the search's path.
    if (vertex < corners[0]) std::swap(corners[0], corners[corners.size() - 1]);
  };
  constexpr double kNegligible = 1e-9;
  Proximity result{distance, normal};
  for (int i = 0; i < simplex.size(); ++i) {
    result.witness += nearest.weights[i] * simplex[i].on_a;
    if (nearest.weights[i] < kNegligible) continue;
    add(result.on_a, simplex[i].vertex_a);
    add(result.on_b, simplex[i].vertex_b);
  }
  return result;
}

Proximity separate(const Placed& a, const Placed& b, double cutoff) {
  const double radii = rounding(a.shape) + rounding(b.shape);
  Proximity result = separate_cores(a, b, {cutoff + radii});
  const bool beyond = result.on_a.empty();
  result.distance -= radii;
  if (beyond) result.distance = std::max(cutoff, result.distance);
  return result;
}

double rough_distance(const Placed& a, const Placed& b, double floor, double cutoff) {
  const double radii = rounding(a.shape) + rounding(b.shape);
  return separate_cores(a, b, {cutoff + radii, floor + radii}).distance - radii;
}

double gap_along(const Placed& a, const Placed& b, const Vec3& normal) {
  return dot(difference_support(a, b, -normal).w, normal) - rounding(a.shape) - rounding(b.shape);
}

}  // namespace dexplan
