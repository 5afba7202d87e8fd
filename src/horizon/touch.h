// Where a rig's links and palm meet its object, in every lane at once. Only the kernels include
// this. Results are in the object's frame O.
#pragma once

#include "horizon/floats.h"

namespace dexplan::horizon {
namespace {  // NOLINT(google-build-namespaces,cert-dcl59-cpp)

constexpr float kMargin = 0.008F;  // [m] What is farther cannot touch within a step.
constexpr float kFar = 1;          // [m]
constexpr int kCorners = 8;

struct LaneTouch {
  Floats gap;
  Triple point;
  Triple normal;  ///< Into the object.
  Floats friction;
};

struct FromBox {
  Floats distance;  ///< Negative inside.
  Triple normal;    ///< Outward.
};

/// From a box about the origin to a point.
DEXPLAN_LANEWISE FromBox from_box(const Triple& point, const Triple& half_size) {
  constexpr float kOutside = 2e-4F;  // [m] The box shrinks until the point is this far out of it.
  const Triple beyond = magnitudes(point) - half_size;
  const Floats shrink = positive_part(kOutside - largest(beyond));
  const Triple out = positive_part(beyond + Triple{shrink, shrink, shrink});
  const Floats squared = dot(out, out);
  const Floats scale = inverse_root(squared);
  return {squared * scale - shrink,
          {with_sign_of(scale * out.x, point.x), with_sign_of(scale * out.y, point.y),
           with_sign_of(scale * out.z, point.z)}};
}

/// The same distance, but zero inside.
DEXPLAN_LANEWISE Floats outside_box(const Triple& point, const Triple& half_size) {
  const Triple out = positive_part(magnitudes(point) - half_size);
  const Floats squared = dot(out, out) + 1e-12F;
  return squared * inverse_root(squared);
}

/// Finds the link's ball that is nearest the object. Returns false if none is near in any lane, and
/// then only the gap is written, as a lower bound.
inline bool touch_link(const Rig& rig, const RigLink& link, const Frame& X_OL, LaneTouch& touch) {
  const Triple half_core = all(rig.object.half_core);
  const float rounding = rig.object.radius;
  touch.gap =
      outside_box(place(X_OL, all(link.bound.centre)), half_core) - (link.bound.radius + rounding);
  if (link.first_ball == link.last_ball || !any_below(touch.gap, all(kMargin))) return false;
  Floats least = all(kFar);
  Triple centre{};
  Floats radius{};
  Floats friction{};
  for (int b = link.first_ball; b < link.last_ball; ++b) {
    const RigBall& ball = rig.balls[b];
    const Triple at = place(X_OL, all(ball.centre));
    const Floats gap = outside_box(at, half_core) - ball.radius;
    centre = where_below(gap, least, at, centre);
    radius = gap < least ? all(ball.radius) : radius;
    friction = gap < least ? all(ball.friction) : friction;
    least = smaller(gap, least);
  }
  const FromBox found = from_box(centre, half_core);
  touch = {found.distance - radius - rounding, centre - radius * found.normal, -found.normal,
           friction};
  return any_below(touch.gap, all(kMargin));
}

/// A link's core, wherever it is.
struct PlacedCore {
  Triple centre, axis;
};

/// How far two cores overlap, by projecting onto each one's segment in turn.
DEXPLAN_LANEWISE Floats overlap_of(const RigCapsule& a, const PlacedCore& at_a, const RigCapsule& b,
                                   const PlacedCore& at_b) {
  const Triple between = at_b.centre - at_a.centre;
  const Floats cosine = dot(at_a.axis, at_b.axis);
  const Floats along_a = dot(between, at_a.axis);
  const Floats along_b = dot(between, at_b.axis);
  const auto within = [](Floats x, float most) { return clamped(x, all(-most), all(most)); };
  Floats s = within((along_a - cosine * along_b) / (1.001F - cosine * cosine), a.half_length);
  const Floats t = within(s * cosine - along_b, b.half_length);
  s = within(t * cosine + along_a, a.half_length);
  const Triple gap = between + t * at_b.axis - s * at_a.axis;
  const Floats squared = dot(gap, gap) + 1e-12F;
  return positive_part(a.radius + b.radius - squared * inverse_root(squared));
}

/// Likewise for the outer end of a core and a box, in the palm's frame.
DEXPLAN_LANEWISE Floats overlap_of(const RigCapsule& core, const PlacedCore& at,
                                   const RigBox& box) {
  const Triple end = at.centre + core.half_length * at.axis - all(box.frame.origin);
  const Triple beyond =
      magnitudes(times(transposed(all(box.frame.axes)), end)) - all(box.half_size);
  return positive_part(core.radius - largest(beyond));
}

/// Gives each of the object's corners one contact with the palm's boxes: the corner itself, or,
/// where that overhangs, the point at which one of its edges comes onto a box. Together they span
/// the area on which the object rests.
class PalmTouches {
 public:
  PalmTouches(const Rig& rig, const Frame& X_OP) : object_(rig.object) {
    for (int c = 0; c < kCorners; ++c) ranks_[c] = touches[c].gap = all(kFar);
    for (int b = 0; b < rig.box_count; ++b) meet(rig.boxes[b], place(X_OP, rig.boxes[b].frame));
  }

  LaneTouch touches[kCorners];  ///< Only the gap is written, until a box comes near.

 private:
  void meet(const RigBox& box, const Frame& X_OB) {
    const Frame X_BO = inverse(X_OB);
    const Triple half_size = all(box.half_size);
    const Floats near = all(kMargin + object_.radius);
    const Triple* axes[3] = {&X_BO.axes.x, &X_BO.axes.y, &X_BO.axes.z};
    Triple halves[3];
    for (int i = 0; i < 3; ++i) halves[i] = object_.half_core[i] * *axes[i];
    const Triple extent = magnitudes(halves[0]) + magnitudes(halves[1]) + magnitudes(halves[2]);
    if (!any_below(largest(magnitudes(X_BO.origin) - extent - half_size), near)) return;
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      const Triple reach = magnitudes(halves[i]) + half_size;
      for (int edge = 0; edge < 4; ++edge) {
        const Triple middle = X_BO.origin + ((edge & 1) != 0 ? 1.0F : -1.0F) * halves[j] +
                              ((edge & 2) != 0 ? 1.0F : -1.0F) * halves[k];
        if (!any_below(largest(magnitudes(middle) - reach), near)) continue;
        const int corner = (edge & 1) << j | (edge >> 1) << k;
        const float length = 2 * object_.half_core[i];
        walk(box, X_OB, middle - halves[i], *axes[i], length, corner);
        walk(box, X_OB, middle + halves[i], -*axes[i], length, corner | 1 << i);
      }
    }
  }

  /// Goes along an edge from a corner, by projecting onto the box and the edge in turn.
  DEXPLAN_LANEWISE void walk(const RigBox& box, const Frame& X_OB, const Triple& from,
                             const Triple& along, float length, int corner) {
    constexpr int kProjections = 2;
    constexpr float kFavour = 0.03F;  // Of two equally near points, the outer one bears better.
    const Triple half = all(box.half_size);
    Triple at = from;
    Floats gone{};
    for (int n = 0; n < kProjections; ++n) {
      const Triple on_box{clamped(at.x, -half.x, half.x), clamped(at.y, -half.y, half.y),
                          clamped(at.z, -half.z, half.z)};
      gone = clamped(dot(on_box - from, along), Floats{}, all(length));
      at = from + gone * along;
    }
    const FromBox found = from_box(at, half);
    const Floats gap = found.distance - object_.radius;
    const Floats rank = gap + kFavour * gone;
    Floats& best = ranks_[corner];
    LaneTouch& touch = touches[corner];
    const Triple normal = times(X_OB.axes, found.normal);
    const Triple point = place(X_OB, at) - object_.radius * normal;
    if ((met_ >> corner & 1) == 0) touch = {gap, point, normal, all(box.friction)};
    met_ |= 1 << corner;
    touch = {rank < best ? gap : touch.gap, where_below(rank, best, point, touch.point),
             where_below(rank, best, normal, touch.normal),
             rank < best ? all(box.friction) : touch.friction};
    best = smaller(rank, best);
  }

  const RigObject& object_;
  Floats ranks_[kCorners];
  int met_ = 0;  ///< A bit for each corner.
};

}  // namespace
}  // namespace dexplan::horizon
