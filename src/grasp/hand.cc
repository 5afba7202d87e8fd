#include "grasp/hand.h"

#include <algorithm>

#include "geometry/point_distance.h"
#include "model/kinematics.h"

namespace dexplan {

Hand::Hand(const Model& model, const Gripper& gripper, int object)
    : model_(model),
      gripper_(gripper),
      scene_(model),
      q_(model.nq()),
      X_WB_(model.bodies.size()),
      X_WG_(model.geoms.size()) {
  for (const Body& body : model.bodies) {
    if (body.joint == JointType::kFree) q_[body.iq + 3] = 1;
  }
  for (GeomPair pair : model.pairs) {
    if (!std::ranges::binary_search(gripper.geoms, pair.a)) std::swap(pair.a, pair.b);
    const int other = model.geoms[pair.b].body;
    if (!std::ranges::binary_search(gripper.geoms, pair.a) || model.role(other) == Role::kRobot)
      continue;
    const bool on_object = other > 0 && model.bodies[other].instance == object;
    (on_object ? with_object_ : with_others_).push_back(pair);
    for (int side = 0; side < 2 && on_object; ++side) {
      if (std::ranges::binary_search(gripper.jaws[side], pair.a)) of_jaws_[side].push_back(pair);
    }
  }
}

void Hand::place(const HandPose& pose) {
  q_[model_.driven(gripper_.command).iq] = gripper_.at_gap(pose.gap).position;
  forward_kinematics(model_, q_, X_WB_);
  const Pose shift = pose.X_WP * inverse(X_WB_[gripper_.palm(model_)]);
  for (const int g : gripper_.geoms)
    X_WG_[g] = shift * X_WB_[model_.geoms[g].body] * model_.geoms[g].X_BG;
}

double Hand::least_distance(std::span<const GeomPair> pairs, double enough) const {
  for (const GeomPair& pair : pairs) {
    const Shape& a = model_.geoms[pair.a].shape;
    const Shape& b = model_.geoms[pair.b].shape;
    const Pose& X_WB = scene_.X_WG()[pair.b];
    if (from_box(inverse_times(X_WB, X_WG_[pair.a].p), b.half_size).distance - a.bound >= enough)
      continue;
    enough = std::min(enough, distance(a, X_WG_[pair.a], b, X_WB, enough));
    if (enough < 0) break;
  }
  return enough;
}

double Hand::room(const HandPose& pose, double enough) {
  place(pose);
  return least_distance(with_others_, enough);
}

double Hand::distance_to_object(const HandPose& pose, double enough) {
  place(pose);
  return least_distance(with_object_, enough);
}

Proximity Hand::nearest_of_jaw(int side) const {
  Proximity nearest{kInfinity};
  for (const GeomPair& pair : of_jaws_[side]) {
    const Placed a{model_.geoms[pair.a].shape, X_WG_[pair.a]};
    const Placed b{model_.geoms[pair.b].shape, scene_.X_WG()[pair.b]};
    if (from_box(inverse_times(b.X, a.X.p), b.shape.half_size).distance - a.shape.bound >=
        nearest.distance)
      continue;
    const Proximity found = separate(a, b, nearest.distance);
    if (found.distance < nearest.distance) nearest = found;
  }
  return nearest;
}

std::optional<HandPose> Hand::fit(HandPose pose, double clearance) {
  constexpr int kMostTries = 12;
  constexpr double kSquare = 0.85;  // Cosine.
  const double tolerance = std::max(0.2 * clearance, 5e-5);
  const Vec3 axis = pose.X_WP.R * gripper_.closing;
  for (int tries = 0; tries < kMostTries; ++tries) {
    place(pose);
    const Proximity first = nearest_of_jaw(0);
    const Proximity second = nearest_of_jaw(1);
    const double excess = first.distance + second.distance - 2 * clearance;
    const double lean = (first.distance - second.distance) / 2;
    if (!std::isfinite(excess)) return std::nullopt;
    const bool square = dot(first.normal, axis) > kSquare && dot(second.normal, axis) < -kSquare;
    const bool widest = pose.gap >= gripper_.widest() && excess < 0;
    if (std::abs(lean) < tolerance && (std::abs(excess) < 2 * tolerance || widest)) {
      return square && first.distance > 0 && second.distance > 0 ? std::optional(pose)
                                                                 : std::nullopt;
    }
    if (!square && first.distance > 0 && second.distance > 0) return std::nullopt;
    const Gripper::Opening before = gripper_.at_gap(pose.gap);
    const Gripper::Opening after = gripper_.at_gap(pose.gap - excess);
    pose.gap = after.gap;
    pose.X_WP.p -= (lean + dot(after.middle - before.middle, gripper_.closing)) * axis;
  }
  return std::nullopt;
}

std::optional<HandPose> Hand::touch(HandPose pose, const Vec3& inward, double clearance) {
  constexpr int kMostMoves = 30;
  constexpr double kExact = 2e-5;    // [m]
  constexpr double kRetreat = 0.01;  // [m]
  constexpr double kGlancing = 0.3;  // Cosine.
  for (int moves = 0; moves < kMostMoves; ++moves) {
    place(pose);
    const Proximity nearest =
        std::ranges::min({nearest_of_jaw(0), nearest_of_jaw(1)}, {}, &Proximity::distance);
    const double excess = nearest.distance - clearance;
    const double rate = -dot(nearest.normal, inward);
    if (!std::isfinite(excess)) return std::nullopt;
    if (std::abs(excess) < kExact) {
      const bool first = least_distance(with_object_, clearance) > clearance - 2 * kExact;
      return first && rate > kGlancing ? std::optional(pose) : std::nullopt;
    }
    pose.X_WP.p += (rate > kGlancing ? excess / rate : (excess < 0 ? -kRetreat : excess)) * inward;
  }
  return std::nullopt;
}

Vec3 Hand::touching_point() const {
  return std::ranges::min({nearest_of_jaw(0), nearest_of_jaw(1)}, {}, &Proximity::distance).witness;
}

std::optional<HandPose> Hand::touch_evenly(HandPose pose, const Vec3& inward, const Vec3& axis,
                                           double clearance) {
  constexpr int kMostTurns = 8;
  constexpr double kEven = 1.5e-4;   // [m]
  constexpr double kLongest = 0.25;  // [rad] Of one turn.
  for (int turns = 0; turns < kMostTurns; ++turns) {
    const std::optional<HandPose> touching = touch(pose, inward, clearance);
    if (!touching) return std::nullopt;
    const Proximity first = nearest_of_jaw(0);
    const Proximity second = nearest_of_jaw(1);
    const double uneven = first.distance - second.distance;
    if (std::abs(uneven) < kEven) return touching;
    const double lever = dot(cross(axis, first.witness - second.witness), inward);
    const Mat3 turn = axis_angle(axis, std::clamp(uneven / (lever + 1e-9), -kLongest, kLongest));
    const Vec3 middle = touching->X_WP * gripper_.at_gap(pose.gap).middle;
    pose.X_WP = Pose{turn, middle - turn * middle} * touching->X_WP;
  }
  return std::nullopt;
}

}  // namespace dexplan
