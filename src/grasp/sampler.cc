#include "grasp/sampler.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {
namespace {

constexpr double kAllLimbsChance = 0.7;  // Otherwise only some limbs close on the objects.
constexpr double kPinchChance = 0.3;
constexpr double kPushChance =
    0.8;                       // If it is no pinch. Otherwise limbs close from where they are.
constexpr int kMostSpots = 8;  // From which the most helpful is chosen.

Vec3 random_direction(Random& random) {
  const double z = random.uniform(-1, 1);
  const double turn = random.uniform(0, 2 * kPi);
  const double across = std::sqrt(1 - z * z);
  return {across * std::cos(turn), across * std::sin(turn), z};
}

}  // namespace

GraspSampler::GraspSampler(const Model& model, const Scales& scales)
    : model_(model),
      scales_(scales),
      ik_(model, scales),
      limbs_(find_limbs(model)),
      q_(model.nq()) {
  for (int g = 0; g < std::ssize(model.geoms); ++g) {
    if (model.role(model.geoms[g].body) == Role::kObject) object_geoms_.push_back(g);
  }
}

GraspSampler::Spot GraspSampler::nearest_spot(const Vec3& p_W) const {
  Spot spot;
  double least = kInfinity;
  for (const int g : object_geoms_) {
    const Pose& X_WG = ik_.placement().X_WG()[g];
    const Shape& shape = model_.geoms[g].shape;
    if (norm(p_W - X_WG.p) - shape.bound >= least) continue;
    const SignedDistance found = signed_distance(shape, inverse_times(X_WG, p_W));
    if (found.distance >= least) continue;
    least = found.distance;
    spot.normal = X_WG.R * found.normal;
    spot.point = p_W - least * spot.normal;
  }
  return spot;
}

GraspSampler::Spot GraspSampler::random_spot(Random& random, int& body) const {
  const int g = object_geoms_[random.index(object_geoms_.size())];
  const Shape& shape = model_.geoms[g].shape;
  const Pose& X_WG = ik_.placement().X_WG()[g];
  body = model_.geoms[g].body;
  // A point just outside the shape's box, and mostly over a face.
  Vec3 p_G = random_direction(random);
  p_G = p_G / std::max({std::abs(p_G.x), std::abs(p_G.y), std::abs(p_G.z)});
  for (int i = 0; i < 3; ++i) p_G[i] *= 1.05 * shape.half_size[i];
  const SignedDistance found = signed_distance(shape, p_G);
  return {X_WG * (p_G - found.distance * found.normal), X_WG.R * found.normal};
}

GraspSampler::Spot GraspSampler::helpful_spot(std::span<const double> wanted,
                                              Random& random) const {
  Spot best;
  double best_score = -kInfinity;
  for (int tries = 1 + random.index(kMostSpots); tries > 0; --tries) {
    int body = 0;
    const Spot spot = random_spot(random, body);
    Vec3 motion;
    const Placement& placement = ik_.placement();
    for_each_twist(model_, placement.q(), placement.X_WB(), body, spot.point,
                   [&](int v, const Twist& twist) { motion += wanted[v] * twist.linear; });
    const double score = -dot(motion, spot.normal);
    if (score <= best_score) continue;
    best_score = score;
    best = spot;
  }
  return best;
}

/// Tips are likelier than the links behind them.
int GraspSampler::pick_geom(const std::vector<int>& limb, Random& random) const {
  return limb[static_cast<std::size_t>(std::pow(random.uniform(), 3) *
                                       static_cast<double>(limb.size()))];
}

/// Anywhere from near the present pose to anywhere at all.
void GraspSampler::draw_pose(std::span<const double> q, const JointMask& mobile, Random& random) {
  std::ranges::copy(q, q_.begin());
  const double share = std::min(1.0, random.uniform(0.3, 1.5));
  for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
    const Dof& dof = model_.dofs[v];
    if (!mobile[v - model_.nv_objects()]) continue;
    const Range reach = model_.reach(v - model_.nv_objects());
    const double span = dof.angular() ? kPi : scales_.size;
    const double lower = std::isfinite(reach.lower) ? reach.lower : q[dof.iq] - span;
    const double upper = std::isfinite(reach.upper) ? reach.upper : q[dof.iq] + span;
    const double drawn = std::lerp(lower, upper, (random.uniform() + random.uniform()) / 2);
    q_[dof.iq] = std::lerp(q[dof.iq], drawn, share);
  }
  ik_.set(q_, mobile);
  // The steps of the IK are short, so a slider with no limits must begin near the objects.
  constexpr double kFar = 6;  // [sizes]
  const std::span<const Pose> X_WB = ik_.placement().X_WB();
  bool moved = false;
  for (int j = 0; j < model_.nu(); ++j) {
    const Dof& dof = model_.driven(j);
    if (!mobile[j] || dof.angular() || model_.reach(j) != Range::all()) continue;
    const Vec3 axis = X_WB[dof.body].R * model_.bodies[dof.body].axis;
    double way = kInfinity;
    for (int b = 1; b < std::ssize(X_WB) && model_.role(b) == Role::kObject; ++b) {
      const double along = dot(axis, X_WB[b].p - X_WB[dof.body].p);
      if (std::abs(along) < std::abs(way)) way = along;
    }
    if (std::isinf(way) || std::abs(way) < kFar * scales_.size) continue;
    q_[dof.iq] += way - std::copysign(kFar / 2 * scales_.size, way);
    moved = true;
  }
  if (moved) ik_.set(q_, mobile);
}

/// Puts the first two fingers' spots on opposite faces, across the centre of mass if it can.
/// Returns the side to come from: mostly above, or where the first finger is now.
Vec3 GraspSampler::aim_pinch(Random& random) {
  constexpr int kTries = 6;
  constexpr int kMarches = 6;
  double least = kInfinity;
  for (int tries = 0; tries < kTries; ++tries) {
    int body = 0;
    const Spot spot = random_spot(random, body);
    // March back along the normal, from beyond the far side.
    Vec3 p_W = spot.point - (4 * scales_.size) * spot.normal;
    for (int i = 0; i < kMarches; ++i) p_W += norm(nearest_spot(p_W).point - p_W) * spot.normal;
    const Spot opposite = nearest_spot(p_W);
    const Vec3 centre = ik_.placement().X_WB()[body] * model_.bodies[body].inertia.centre;
    const Vec3& gravity = model_.dynamics.gravity;
    // The underside is likely to rest on something.
    const double upright = scales_.weight > 0 ? std::abs(dot(spot.normal, normalized(gravity))) : 0;
    const double cost = norm(cross(centre - spot.point, spot.normal)) / scales_.size +
                        norm(spot.normal + opposite.normal) + upright * random.uniform(0, 2);
    if (cost >= least) continue;
    least = cost;
    fingers_[0].spot = spot;
    fingers_[1].spot = opposite;
  }
  const Spot& spot = fingers_[0].spot;
  Vec3 from = normalized(ik_.placement().X_WG()[fingers_[0].geom].p - spot.point) +
              0.7 * random_direction(random);
  if (scales_.weight > 0) from -= 1.5 * normalized(model_.dynamics.gravity);
  from -= dot(from, spot.normal) * spot.normal;
  return from / (norm(from) + 1e-9);
}

/// The point inside a finger that a pinch should bring to its spot, which is near the finger's end,
/// and how far [m] off the surface that point must stay.
std::pair<Vec3, double> GraspSampler::pad(const Finger& finger) const {
  const Geom& geom = model_.geoms[finger.geom];
  const Pose& X_WG = ik_.placement().X_WG()[finger.geom];
  const auto extent = [&](const Vec3& d_W) {
    const Vec3 d_G = transpose_times(X_WG.R, d_W);
    return dot(support(geom.shape, d_G), d_G);
  };
  const Vec3& half = geom.shape.half_size;
  const double thickness = std::min({half.x, half.y, half.z});
  const Vec3 lever = X_WG.p - ik_.placement().X_WB()[geom.body].p;
  const Vec3 out = lever / (norm(lever) + 1e-9);
  const Vec3 shift = std::max(0.0, extent(out) - std::max(thickness, scales_.size / 2)) * out;
  const double depth = extent(-finger.spot.normal) + dot(shift, finger.spot.normal);
  return {X_WG.p + shift, std::min(depth + 0.05 * scales_.size, 2 * thickness)};
}

/// Brings fingers to just outside their spots, through whatever is in the way. Each one's joint
/// trails it along `from`, unless that is zero.
void GraspSampler::carry(std::span<const Finger> fingers, const Vec3& from) {
  for (std::size_t i = 0; i < 8 * fingers.size(); ++i) {
    for (const Finger& finger : fingers) {
      const Geom& geom = model_.geoms[finger.geom];
      const auto [p_W, standoff] =
          fingers.size() > 1
              ? pad(finger)
              : std::pair(ik_.placement().X_WG()[finger.geom].p, 1.2 * geom.shape.bound);
      const Vec3 offset = finger.spot.point + standoff * finger.spot.normal - p_W;
      for (int axis = 0; axis < 3; ++axis) ik_.pull(geom.body, p_W, Mat3{}.col(axis), offset[axis]);
      if (squared_norm(from) == 0) continue;
      const Vec3 joint = ik_.placement().X_WB()[geom.body].p;
      const Vec3 side = cross(from, finger.spot.normal);
      ik_.pull(geom.body, joint, side, dot(side, p_W + offset - joint));
      ik_.pull(geom.body, joint, from, dot(from, p_W + offset - joint) + norm(joint - p_W));
    }
    if (ik_.move(0.8) < 0.1 / static_cast<double>(fingers.size() * fingers.size())) break;
  }
}

std::pair<Vec3, GraspSampler::Spot> GraspSampler::approach(int geom) const {
  const Shape& shape = model_.geoms[geom].shape;
  const Pose& X_WG = ik_.placement().X_WG()[geom];
  if (shape.type == ShapeType::kSphere) {
    const Spot spot = nearest_spot(X_WG.p);
    return {X_WG.p - shape.radius * spot.normal, spot};
  }
  Proximity nearest{kInfinity};
  for (const int g : object_geoms_) {
    const Placed object{model_.geoms[g].shape, ik_.placement().X_WG()[g]};
    if (norm(X_WG.p - object.X.p) - shape.bound - object.shape.bound >= nearest.distance) continue;
    const Proximity found = separate({shape, X_WG}, object, nearest.distance);
    if (found.distance < nearest.distance) nearest = found;
  }
  const Vec3 tip = nearest.witness - rounding(shape) * nearest.normal;
  return {tip, {tip - nearest.distance * nearest.normal, nearest.normal}};
}

/// Pulls the fingers onto the objects. Succeeds if at least one gets there, and nothing overlaps.
bool GraspSampler::close() {
  constexpr int kPullingSteps = 10;
  constexpr int kMendingSteps = 4;
  const double size = scales_.size;
  const double touching = 0.002 * size;
  for (int i = 0; i < kPullingSteps + kMendingSteps; ++i) {
    double nearest = kInfinity;
    double farthest = 0;
    for (const Finger& finger : fingers_) {
      const Geom& geom = model_.geoms[finger.geom];
      const auto [tip, spot] = approach(finger.geom);
      const double gap = dot(tip - spot.point, spot.normal);
      nearest = std::min(nearest, gap);
      farthest = std::max(farthest, gap);
      if (i < kPullingSteps) ik_.pull(geom.body, tip, -spot.normal, std::min(gap, 0.5 * size));
    }
    const double overlap = ik_.avoid(0, 0.15 * size);
    const bool clear = overlap < 2e-4;
    if (clear && (farthest < touching || i >= kPullingSteps)) return nearest < 0.1 * size;
    if (ik_.move(0.5) < 2e-3 && clear) i = std::max(i, kPullingSteps - 1);
  }
  return false;
}

bool GraspSampler::sample(std::span<const double> q, std::span<const double> wanted,
                          const JointMask& mobile, Random& random) {
  fingers_.clear();
  for (const Limb& limb : limbs_) {
    if (mobile[limb.commands[0]]) fingers_.push_back({pick_geom(limb.geoms, random), {}});
  }
  if (fingers_.empty() || object_geoms_.empty()) return false;
  std::swap(fingers_[0], fingers_[random.index(fingers_.size())]);
  if (!random.chance(kAllLimbsChance)) fingers_.resize(1 + random.index(fingers_.size()));
  draw_pose(q, mobile, random);
  if (fingers_.size() > 1 && random.chance(kPinchChance)) {
    std::swap(fingers_[1], fingers_[1 + random.index(fingers_.size() - 1)]);
    const Vec3 from = aim_pinch(random);
    carry(std::span(fingers_).first(2), from);
  } else if (random.chance(kPushChance)) {
    fingers_[0].spot = helpful_spot(wanted, random);
    carry(std::span(fingers_).first(1));
  }
  return close();
}

bool GraspSampler::sample_blindly(std::span<const double> q, Random& random) {
  if (object_geoms_.empty()) return false;
  const JointMask all(model_.nu(), 1);
  draw_pose(q, all, random);
  fingers_.clear();
  for (const Limb& limb : limbs_) {
    int body = 0;
    fingers_.push_back({pick_geom(limb.geoms, random), random_spot(random, body)});
    carry(std::span(fingers_).last(1));
  }
  return close();
}

bool GraspSampler::adapt(std::span<const double> q, std::span<const double> like, double keep) {
  ik_.set(like);
  for (int i = 0; i < model_.nq(); ++i)
    q_[i] = std::lerp(like[i], q[i], i < model_.nq_objects() ? 1 : keep);
  fingers_.clear();
  for (const Limb& limb : limbs_) {
    int nearest = -1;
    double least = 0.05 * scales_.size;
    for (const int geom : limb.geoms) {
      const auto [tip, spot] = approach(geom);
      const double gap = dot(tip - spot.point, spot.normal);
      if (gap >= least) continue;
      least = gap;
      nearest = geom;
    }
    if (nearest >= 0) fingers_.push_back({nearest, {}});
    // A limb that takes no part need not move.
    for (const int j : limb.commands) {
      if (nearest < 0 && keep > 0) q_[model_.nq_objects() + j] = q[model_.nq_objects() + j];
    }
  }
  ik_.set(q_);
  return close();
}

}  // namespace dexplan
