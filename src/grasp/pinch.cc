#include "grasp/pinch.h"

#include <algorithm>

#include "grasp/surface.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

/// Two spots on an object that face opposite ways.
struct Chord {
  int body;
  Vec3 centre;
  Vec3 axis;
  double width;
  double skew;  ///< [rad] Between the two surfaces.
};

class PinchSampler {
 public:
  PinchSampler(const Placement& scene, const Gripper& gripper, const PinchRequest& request,
               Random& random, PinchTally& tally)
      : scene_(scene),
        model_(scene.model()),
        gripper_(gripper),
        request_(request),
        random_(random),
        tally_(tally),
        up_(up_of(model_)),
        force_(pinch_force(model_, gripper, request.object)),
        surface_(scene, request.object) {
    if (!gripper.turns(model_)) only_way_ = scene.X_WB()[gripper.palm(model_)].R;
  }

  std::vector<Pinch> run() {
    const std::vector<int>& geoms = surface_.geoms();
    for (int k = 0; k < request_.count && !geoms.empty(); ++k) {
      // Each shape's own axes come first, through its middle.
      const bool central = k < 3 * std::ssize(geoms) && 2 * k < request_.count;
      const int g = central ? geoms[k / 3] : geoms[random_.index(geoms.size())];
      const std::optional<Chord> chord = find_chord(g, central ? k % 3 : random_.index(3), central);
      if (chord) add_pinches(*chord, central);
    }
    std::ranges::stable_sort(pinches_, {}, &Pinch::cost);
    return std::move(pinches_);
  }

 private:
  /// How far a point inside a body is from its surface along a direction, up to the widest gap.
  double depth_along(int body, const Vec3& p_W, const Vec3& direction) const {
    constexpr double kLeastStep = 1e-3;  // [m]
    double along = 0;
    while (along <= gripper_.widest()) {
      const double distance = surface_.nearest(p_W + along * direction, body).distance;
      if (distance >= kLeastStep / 2) return along - distance;
      along += std::max(-distance, kLeastStep);
    }
    return kInfinity;
  }

  /// A point within a geom: near the centre of mass more often than not, and otherwise anywhere or
  /// near an edge, which is all that a hand can reach of something large.
  Vec3 draw_point(int g) {
    const Geom& geom = model_.geoms[g];
    const Pose& X_WG = scene_.X_WG()[g];
    const Vec3 centre =
        inverse_times(X_WG, scene_.X_WB()[geom.body] * model_.bodies[geom.body].inertia.centre);
    Vec3 p_G;
    for (int i = 0; i < 3; ++i) {
      const double half = geom.shape.half_size[i];
      const double inset = std::min(half, random_.uniform(0.005, 0.035));
      const double kind = random_.uniform();
      p_G[i] = kind < 0.5 ? std::clamp(centre[i], inset - half, half - inset)
                          : (half - inset) * (kind < 0.75 ? random_.uniform(-1, 1)
                                                          : (random_.chance(0.5) ? 1 : -1));
    }
    return X_WG * p_G;
  }

  std::optional<Chord> find_chord(int g, int axis_index, bool central) {
    constexpr double kMostSkew = 0.35;  // [rad]
    const Geom& geom = model_.geoms[g];
    const Vec3 inside = central ? scene_.X_WG()[g].p : draw_point(g);
    Vec3 axis = scene_.X_WG()[g].R.col(axis_index);
    if (geom.shape.type != ShapeType::kBox && !central && random_.chance(0.7)) {
      // A round or faceted shape has faces that look many other ways.
      Vec3 any{random_.normal(), random_.normal(), random_.normal()};
      if (random_.chance(0.7)) any -= dot(any, up_) * up_;
      const Vec3 far = scene_.X_WG()[g].p + (1.01 * geom.shape.bound) * normalized(any);
      const SignedDistance toward = surface_.nearest(far, geom.body);
      axis = geom.shape.type == ShapeType::kSphere ? normalized(any) : toward.normal;
    }
    if (only_way_) axis = *only_way_ * gripper_.closing;
    if (surface_.nearest(inside, geom.body).distance > 0) return std::nullopt;
    const double ahead = depth_along(geom.body, inside, axis);
    const double behind = depth_along(geom.body, inside, -axis);
    if (ahead + behind > gripper_.widest() - 2 * kSlack) {
      ++tally_.too_wide;
      return std::nullopt;
    }
    const double facing =
        std::min(dot(surface_.nearest(inside + (ahead + 1e-4) * axis, geom.body).normal, axis),
                 -dot(surface_.nearest(inside - (behind + 1e-4) * axis, geom.body).normal, axis));
    const double skew = std::acos(std::clamp(facing, -1.0, 1.0));
    if (skew > kMostSkew || ahead + behind < gripper_.stroke.front().gap) return std::nullopt;
    return Chord{geom.body, inside + ((ahead - behind) / 2) * axis, axis, ahead + behind, skew};
  }

  /// The weight that hangs beside the chord twists it in the pads.
  double carrying_cost(const Chord& chord) const {
    constexpr double kLever = 0.01;  // [m] That costs 1.
    const Vec3 offset =
        scene_.X_WB()[chord.body] * model_.bodies[chord.body].inertia.centre - chord.centre;
    return norm(cross(offset, up_)) / kLever + 0.1 * norm(offset) / kLever +
           std::abs(dot(chord.axis, up_));
  }

  /// Infinite where the motion does not move the chord.
  double jointed_cost(const Chord& chord) const {
    Vec3 motion;
    for_each_twist(model_, scene_.q(), scene_.X_WB(), chord.body, chord.centre,
                   [&](int v, const Twist& twist) { motion += request_.motion[v] * twist.linear; });
    double size = 0;
    for (std::size_t v = 0; v < request_.motion.size(); ++v)
      size += std::abs(request_.motion[v]) * model_.levers[v];
    const double leverage = norm(motion) / size;
    return 3 * (1 - leverage) + 1 - std::abs(dot(chord.axis, motion)) / (norm(motion) + 1e-12);
  }

  void add_pinches(const Chord& chord, bool central) {
    const bool carried = request_.motion.empty();
    if (carried && gripper_.strength(model_, chord.width) < force_) {
      ++tally_.too_weak;
      return;
    }
    ++tally_.found;
    const double cost = 3 * chord.skew + chord.width / gripper_.widest() / 2 +
                        (carried ? carrying_cost(chord) : jointed_cost(chord));
    if (only_way_) return add_pinch(chord, chord.axis, *only_way_ * gripper_.approach, cost);
    Vec3 down = -up_ - transpose_times(request_.turn, up_);
    down -= dot(down, chord.axis) * chord.axis;
    const bool level = norm(down) > 0.3;
    if (!level)
      down = scene_.X_WB()[chord.body].R *
             tangents(transpose_times(scene_.X_WB()[chord.body].R, chord.axis))[0];
    down = normalized(down);
    const double any = random_.uniform(-kPi / 2, kPi / 2);
    for (const double tilt :
         level ? std::vector{0.0, central ? 0.5 : any / 3, central ? -0.5 : any, kPi / 2, -kPi / 2}
               : std::vector{0.0, kPi / 2, kPi, -kPi / 2, 2 * any}) {
      const Vec3 approach = axis_angle(chord.axis, tilt) * down;
      for (const double side : {1.0, -1.0}) {
        add_pinch(chord, side * chord.axis, approach,
                  cost + (level ? std::abs(tilt) : 0.5 * (tilt == 2 * any ? 1 : 0)));
      }
    }
  }

  void add_pinch(const Chord& chord, const Vec3& closing, const Vec3& approach, double cost) {
    const Mat3 R_WP = gripper_.oriented(closing, approach);
    const Vec3 middle = gripper_.at_gap(chord.width).middle;
    pinches_.push_back(
        {chord.body, {{R_WP, chord.centre - R_WP * middle}, chord.width}, chord.centre, cost});
  }

  static constexpr double kSlack = 1e-3;  ///< [m] Between each open pad and the object.

  const Placement& scene_;
  const Model& model_;
  const Gripper& gripper_;
  const PinchRequest& request_;
  Random& random_;
  PinchTally& tally_;
  const Vec3 up_;
  const double force_;
  const ObjectSurface surface_;
  std::optional<Mat3> only_way_;  ///< The palm's rotation, if no joint turns it.
  std::vector<Pinch> pinches_;
};

}  // namespace

double pad_friction(const Model& model, const Gripper& gripper, int object) {
  double friction = 0;
  for (int p = 0; p < std::ssize(model.pairs); ++p) {
    auto [a, b] = model.pairs[p].geoms();
    if (model.bodies[model.geoms[a].body].instance == object) std::swap(a, b);
    if (model.bodies[model.geoms[b].body].instance != object ||
        !std::ranges::binary_search(gripper.jaws[0], a))
      continue;
    friction = std::max(friction, pair_friction(model, p));
  }
  return friction;
}

double pinch_force(const Model& model, const Gripper& gripper, int object) {
  constexpr double kMargin = 1.4;
  double mass = 0;
  for (const Body& body : model.bodies) mass += body.instance == object ? body.inertia.mass : 0;
  return kMargin * mass * norm(model.dynamics.gravity) /
         (2 * pad_friction(model, gripper, object) + 1e-9);
}

std::vector<Pinch> sample_pinches(const Placement& scene, const Gripper& gripper,
                                  const PinchRequest& request, Random& random, PinchTally& tally) {
  return PinchSampler(scene, gripper, request, random, tally).run();
}

}  // namespace dexplan
