#include "planning/rearrange/arm.h"

#include <algorithm>

#include "grasp/pinch.h"
#include "trajectory/rules.h"

namespace dexplan {

Path continuation(const Submodel& submodel, const Path& path) {
  Path part(submodel.model());
  part.push(SegmentKind::kTransit, submodel.narrow(path.q(path.last())), path.u(path.last()));
  return part;
}

Route joined(Route out, const Route& across, const Route& in) {
  out.insert(out.end(), across.begin(), across.end());
  out.insert(out.end(), in.rbegin(), in.rend());
  return out;
}

void append_widened(const Submodel& submodel, const Path& part, Path& path) {
  for (int k = 1; k < part.size(); ++k)
    path.push(part.kind(k), submodel.widen(part.q(k)), part.u(k), part.pace(k));
}

Arm::Arm(const Model& whole, std::span<const double> q, const Gripper& gripper,
         const ObjectSelection& selection)
    : gripper_(gripper),
      submodel_(whole, q, selection),
      model_(submodel_.model()),
      palm_(gripper.palm(model_)),
      up_(up_of(model_)),
      motion_(model_),
      ik_(model_, palm_, gripper.arm) {}

PoseTarget Arm::target(const HandPose& pose) const {
  return {pose.X_WP, gripper_.at_gap(pose.gap).middle};
}

bool Arm::move_to(const HandPose& pose, Configuration& q, const Vec3& free_axis) {
  q[model_.driven(gripper_.command).iq] = gripper_.at_gap(pose.gap).position;
  PoseTarget wanted = target(pose);
  wanted.free_axis = free_axis;
  return ik_.solve(wanted, q);
}

std::optional<Configuration> Arm::reach(const HandPose& pose, const Configuration& near,
                                        int restarts, Random& random, const Vec3& free_axis) {
  for (int tries = 0; tries <= restarts; ++tries) {
    Configuration q = near;
    if (tries > 0) ik_.scatter(q, 0.3 + 0.7 * tries / restarts, random);
    if (move_to(pose, q, free_axis) && motion_.is_valid(q)) return q;
  }
  return std::nullopt;
}

Route Arm::back_out(const Configuration& q, std::span<const Vec3> directions) {
  constexpr double kOpen = 1.5 * FreeMotion::kRoom;
  constexpr double kStride = 0.012;  // [m]
  constexpr double kFarthest = 0.3;  // [m]
  constexpr double kJump = 0.5;      // [rad] In one stride.
  Route best{q};
  double most = motion_.room_around(palm_, q, kOpen);
  for (const Vec3& direction : directions) {
    if (most >= kOpen) break;
    Route route{q};
    PoseTarget wanted = target({ik_.pose(q)});
    for (int k = 1; k * kStride < kFarthest && most < kOpen; ++k) {
      wanted.X_WB.p += kStride * direction;
      wanted.slack = 0.02 + 0.04 * k;
      Configuration next = route.back();
      if (!ik_.solve(wanted, next) || motion_.distance(next, route.back()) > kJump ||
          !motion_.is_clear(route.back(), next, 0))
        break;
      const double room = motion_.room_around(palm_, route.emplace_back(std::move(next)), kOpen);
      if (room <= most + 1e-3 && room < kOpen) continue;
      most = room;
      best = route;
    }
  }
  return best;
}

std::optional<Configuration> Arm::raised(const Configuration& q, double height) {
  constexpr double kJump = 2;  // [rad]
  PoseTarget wanted = target({ik_.pose(q)});
  wanted.X_WB.p += height * up_;
  wanted.slack = 0.35;
  Configuration higher = q;
  if (!ik_.solve(wanted, higher) || motion_.distance(higher, q) > kJump ||
      motion_.room_around(palm_, higher, FreeMotion::kRoom) < FreeMotion::kRoom)
    return std::nullopt;
  return higher;
}

std::optional<Route> Arm::arch(const Configuration& from, const Configuration& to) {
  const double climb = dot(ik_.pose(to).p - ik_.pose(from).p, up_);
  for (const double height : {0.01, 0.03, 0.06, 0.1, 0.15, 0.22}) {
    const auto first = raised(between(from, to, 0.15), height + 0.85 * std::max(climb, 0.0));
    const auto middle = raised(between(from, to, 0.5), height + std::abs(climb) / 2);
    const auto last = raised(between(from, to, 0.85), height + 0.85 * std::max(-climb, 0.0));
    if (middle && motion_.is_clear(from, *middle) && motion_.is_clear(*middle, to))
      return Route{from, *middle, to};
    if (first && last && motion_.is_clear(from, *first) && motion_.is_clear(*last, to) &&
        motion_.is_clear(*first, *last)) {
      return Route{from, *first, *last, to};
    }
  }
  return std::nullopt;
}

/// [rad] Of the hand at q, against a rotation that counts as level.
double Arm::tilt(const Configuration& q, const Mat3& R_WP) {
  return std::acos(std::clamp(dot(ik_.pose(q).R * transpose_times(R_WP, up_), up_), -1.0, 1.0));
}

std::optional<Route> Arm::travel(const Configuration& from, const Configuration& to, bool level,
                                 Random& random) {
  constexpr double kMostTilt = 0.4;  // [rad]
  constexpr int kSamples = 400;
  const Mat3 R_WP = ik_.pose(from).R;
  level = level && tilt(to, R_WP) < kMostTilt;
  const auto is_level = [&](const Route& route) {
    for (std::size_t k = 1; k < route.size() && level; ++k) {
      for (const double share : {0.25, 0.5, 0.75}) {
        if (tilt(between(route[k - 1], route[k], share), R_WP) > kMostTilt) return false;
      }
    }
    return true;
  };
  std::optional<Route> route = motion_.is_clear(from, to) ? Route{from, to} : arch(from, to);
  if (route && is_level(*route)) return route;
  const auto make_level = [&](Configuration& q) {
    PoseTarget wanted = target({ik_.pose(q)});
    wanted.X_WB = {R_WP, wanted.X_WB * wanted.p_B - R_WP * wanted.p_B};
    wanted.free_axis = up_;
    wanted.slack = kMostTilt / 2;
    return ik_.solve(wanted, q);
  };
  route = motion_.connect(from, to, gripper_.arm, kSamples, random,
                          level ? make_level : FreeMotion::Projection{});
  return route && is_level(*route) ? route : std::nullopt;
}

/// @param away The way that the hand goes as it comes clear, if it moves by more than its jaws do.
std::vector<Vec3> Arm::ways_back(const Configuration& q, const Vec3& away) {
  constexpr double kLeast = 2e-3;  // [m]
  const Vec3 back = -(ik_.pose(q).R * gripper_.approach);
  std::vector<Vec3> ways{back, normalized(back + 0.15 * up_), up_};
  const Vec3 across = ik_.pose(q).R * gripper_.closing;
  if (norm(away - dot(away, across) * across - dot(away, back) * back) > kLeast)
    ways.insert(ways.begin(), normalized(normalized(away) + back));
  return ways;
}

bool Arm::approach(const Configuration& near, const Configuration& touching, Random& random,
                   Path& path) {
  if (!motion_.is_valid(near) || !motion_.is_clear(near, touching, 0)) return false;
  const Configuration here = submodel_.narrow(path.q(path.last()));
  const Route out = back_out(here, ways_back(here, {}));
  const Route in = back_out(near, ways_back(near, ik_.pose(near).p - ik_.pose(touching).p));
  const std::optional<Route> across = travel(out.back(), in.back(), false, random);
  if (!across) return false;
  Path part = continuation(submodel_, path);
  motion_.append_smoothly(joined(out, *across, in), part);
  motion_.append_smoothly({near, touching}, part);
  append_widened(submodel_, part, path);
  return true;
}

bool Arm::withdraw(const HandPose& near, Path& path) {
  const Configuration here = submodel_.narrow(path.q(path.last()));
  Configuration clear = here;
  if (!move_to(near, clear) || !motion_.is_clear(here, clear, 0)) return false;
  const Route out = back_out(clear, ways_back(clear, near.X_WP.p - ik_.pose(here).p));
  if (out.size() == 1 && motion_.room_around(palm_, clear, FreeMotion::kRoom) < 2 * rules::kLetGo)
    return false;
  Path part = continuation(submodel_, path);
  motion_.append_smoothly({here, clear}, part);
  motion_.append_smoothly(out, part);
  append_widened(submodel_, part, path);
  return true;
}

}  // namespace dexplan
