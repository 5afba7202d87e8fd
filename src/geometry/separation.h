// The direction that best separates two convex shapes, whether they are apart or overlap.
#pragma once

#include "base/static_vector.h"
#include "geometry/shape.h"

namespace dexplan {

/// A shape somewhere in the world.
template <class T>
struct PlacedT {
  const Shape& shape;
  const PoseT<T>& X;
};
using Placed = PlacedT<double>;

/// [m] Spheres and capsules are handled as a core, a point or a segment, grown by this much.
inline double rounding(const Shape& shape) {
  return shape.type == ShapeType::kSphere || shape.type == ShapeType::kCapsule ? shape.radius : 0;
}

/// The vertices of a core that span its part nearest to the other shape. The lower end of a capsule
/// or cylinder counts as vertex 0, and the upper as 1.
using Corners = StaticVector<int, 3>;

struct Proximity {
  double distance = 0;  ///< [m] Negative in overlap.
  Vec3 normal;          ///< From b to a.
  Vec3 witness;         ///< [m] A point of a's core that is nearest to b, or deepest in it.
  Corners on_a;
  Corners on_b;
};

/// Where the shapes are at least `cutoff` apart, gives only a lower bound of at least `cutoff`.
Proximity separate(const Placed& a, const Placed& b, double cutoff);

/// A quicker lower bound on the distance. It is exact up to `floor`, and beyond that has at least
/// half of the true excess, or else is at least `cutoff`.
double rough_distance(const Placed& a, const Placed& b, double floor, double cutoff);

/// The gap between the shapes' shadows on a unit vector from b to a: a lower bound on the distance.
double gap_along(const Placed& a, const Placed& b, const Vec3& normal);

}  // namespace dexplan
