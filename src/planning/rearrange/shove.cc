#include "planning/rearrange/shove.h"

#include <algorithm>

#include "grasp/pinch.h"
#include "model/kinematics.h"
#include "planning/rearrange/placements.h"
#include "planning/rearrange/stepping.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

constexpr double kStandOff = 0.008;  // [m] From which it comes straight on.

HandPose backed_off(HandPose pose, const Vec3& inward, double distance) {
  pose.X_WP.p -= distance * inward;
  return pose;
}

Pose pose_of_body(const Model& model, int body, std::span<const double> q) {
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, q, X_WB);
  return X_WB[body];
}

}  // namespace

/// Exact steps of one rollout toward commands, in as many parts as the rules need.
class Shove::Stepper {
 public:
  Stepper(const Model& model, Path& path) : path_(path), rollout_(model), delta_(model.nv()) {
    rollout_.reset(path.q(path.last()), path.u(path.last()));
  }

  bool go(const std::vector<double>& u, double seconds) {
    constexpr int kMostParts = 32;
    const std::vector<double> from(rollout_.u().begin(), rollout_.u().end());
    return step_in_parts(kMostParts, [&](double share, int parts) {
      std::vector<double> next = between(from, u, share);
      rollout_.step().model().actuation.clamp(next);
      if (rollout_.advance_gently(next, solver_) != Refusal::kNone) return false;
      path_.push(SegmentKind::kContact, rollout_.q(), rollout_.u(), seconds / parts);
      return true;
    });
  }

  /// [N] That the robots would exert on the objects, in a step to a command.
  Vec3 force(std::span<const double> u) {
    Step& step = rollout_.step();
    Vec3 sum;
    const bool solved = step.solve(u, solver_) == StepStatus::kSolved;
    for (int c = 0; solved && c < std::ssize(step.contacts()); ++c) {
      if (is_grasp_contact(step.model(), step.contacts()[c]))
        sum += object_side(step.model(), step.contacts()[c]) * step.force(c);
    }
    return sum;
  }

  /// Holds the command until nothing moves, and returns whether the objects then rest by
  /// themselves.
  bool come_to_rest() {
    constexpr int kMostSteps = 25;
    const Model& model = rollout_.step().model();
    for (int k = 0; k < kMostSteps && go({rollout_.u().begin(), rollout_.u().end()}, 0); ++k) {
      if (has_settled(model, path_, delta_)) return rollout_.objects_rest(solver_);
    }
    return false;
  }

 private:
  Path& path_;
  Rollout rollout_;
  cone::Solver solver_;
  std::vector<double> delta_;
};

Shove::Shove(const Model& whole, std::span<const double> q, const std::vector<int>& moving,
             Random& random)
    : whole_(whole),
      q_(q.begin(), q.end()),
      objects_(moving),
      random_(random),
      moving_(whole, q, {.moving = moving}),
      robots_(whole, q, {.absent = moving}),
      body_(free_body_of(moving_.model(), moving.front())) {}

std::optional<Shove::Track> Shove::track(const Touch& touch, double tilt, double side,
                                         std::span<const Pose> shifts) {
  constexpr double kRoom = 3e-3;  // [m]
  constexpr std::size_t kBetweenChecks = 4;
  const Gripper& gripper = *touch.gripper;
  Hand hand(moving_.model(), gripper, objects_.front());
  hand.set_scene(moving_.narrow(q_));
  const Vec3 up = up_of(whole_);
  const auto tilted = [&] {
    const Vec3 across = normalized(cross(up, touch.inward));
    return gripper.oriented(side * across, axis_angle(across, -tilt) * -up);
  };
  const bool prodding = touch.link >= 0;
  if (prodding && side < 0) return std::nullopt;
  const Mat3 R_WP = prodding ? pose_of_body(whole_, gripper.palm(whole_), q_).R : tilted();
  const Vec3 tips = gripper.at_gap(touch.gap).middle;
  const HandPose apart{{R_WP, touch.point - touch.stand_off * touch.inward - R_WP * tips},
                       touch.gap};
  // Here the hand is kept relative to the object, which stays where it is.
  std::optional<HandPose> relative = touch.gap > 0
                                         ? hand.touch_evenly(apart, touch.inward, up, kTouchingGap)
                                         : hand.touch(apart, touch.inward, kTouchingGap);
  if (relative && !touch.turns && !prodding) {
    // It is the spot on the finger, not the middle of its pad, that should be so high.
    relative->X_WP.p += dot(touch.point - hand.touching_point(), up) * up;
    relative = hand.touch(*relative, touch.inward, kTouchingGap);
  }
  if (!relative || hand.room(backed_off(*relative, touch.inward, kStandOff), kRoom) < kRoom)
    return std::nullopt;
  const Mat3 R_first = relative->X_WP.R;
  Vec3 spot = hand.touching_point();  // About which it rolls.
  Track poses;
  for (const Pose& shift : shifts) {
    if (!touch.turns) {
      const Mat3 R = transpose(shift.R) * R_first;
      relative = hand.touch({{R, spot - R * inverse_times(relative->X_WP, spot)}, touch.gap},
                            touch.inward, kTouchingGap);
      if (!relative) return std::nullopt;
      spot = hand.touching_point();
    }
    poses.push_back(shifted(shift, *relative));
    const bool checked = poses.size() % kBetweenChecks == 1 || poses.size() == shifts.size();
    if (checked && hand.room(poses.back(), kRoom) < kRoom) return std::nullopt;
  }
  return poses;
}

/// Overwrites one arm's joints in a route, after its first configuration.
bool Shove::follow(Arm& arm, const Track& track, Route& route) {
  constexpr std::size_t kBetweenChecks = 6;
  constexpr double kJump = 0.12;  // [rad]
  const Model& model = robots_.model();
  for (std::size_t k = 1; k < track.size(); ++k) {
    for (const int j : arm.gripper().arm)
      route[k][model.driven(j).iq] = route[k - 1][model.driven(j).iq];
    const bool checked = k % kBetweenChecks == 0 || k + 1 == track.size();
    if (!arm.move_to(track[k], route[k]) || arm.motion().distance(route[k - 1], route[k]) > kJump ||
        (checked && !arm.motion().is_valid(route[k])))
      return false;
  }
  return true;
}

bool Shove::add_arm(const Touch& touch, std::span<const Pose> shifts, Route& route) {
  Arm arm(whole_, q_, *touch.gripper, {.absent = objects_});
  for (const int restarts : {0, 3}) {
    for (const double tilt : touch.tilts) {
      // The hand's two ways round, of which the nearer goes first.
      std::vector<std::pair<Configuration, Track>> starts;
      for (const double side : {1.0, -1.0}) {
        std::optional<Track> poses = track(touch, tilt, side, shifts);
        const auto q =
            poses ? arm.reach(poses->front(), route.front(), restarts, random_) : std::nullopt;
        if (q) starts.emplace_back(*q, std::move(*poses));
      }
      std::ranges::sort(starts, {}, [&](const auto& start) {
        return arm.motion().distance(start.first, route.front());
      });
      for (const auto& [q, poses] : starts) {
        Route tried = route;
        tried.front() = q;
        if (!follow(arm, poses, tried)) continue;
        route = std::move(tried);
        return true;
      }
    }
  }
  return false;
}

bool Shove::approach(const Touch& touch, const Configuration& touching, Path& path) {
  Arm arm(whole_, path.q(path.last()), *touch.gripper, {});
  Configuration there = arm.submodel().narrow(path.q(path.last()));
  std::vector<int> own = touch.gripper->arm;
  own.push_back(touch.gripper->command);
  for (const int j : own)
    there[robots_.model().driven(j).iq] = touching[robots_.model().driven(j).iq];
  Configuration near = there;
  return arm.move_to(backed_off({arm.ik().pose(there), touch.gap}, touch.inward, kStandOff),
                     near) &&
         arm.approach(near, there, random_, path);
}

/// The command under which the robots, at q, exert a share of the touches' forces.
std::vector<double> Shove::command(std::span<const Touch> touches, const Pose& shift,
                                   const Configuration& q, double effort) const {
  const Model& model = robots_.model();
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, q, X_WB);
  const auto joints = model.actuation.joints(std::span(q));
  std::vector<double> u(joints.begin(), joints.end());
  for (const Touch& touch : touches) {
    const Vec3 force = effort * (shift.R * touch.turning_force + touch.steady_force);
    for_each_twist(model, q, X_WB, touch.gripper->palm(model), shift * touch.point,
                   [&](int v, const Twist& twist) {
                     if (v < model.nv_objects()) return;
                     u[v - model.nv_objects()] +=
                         model.actuator_of(v).deflection(dot(twist.linear, force));
                   });
  }
  return u;
}

/// Moves the hand of a touch in q, without turning it.
bool Shove::displace(const Touch& touch, const Vec3& offset, Configuration& q) const {
  PoseIk ik(robots_.model(), touch.gripper->palm(robots_.model()), touch.gripper->arm);
  PoseTarget target{ik.pose(q), touch.gripper->at_gap(touch.gap).middle};
  target.X_WB.p += offset;
  return ik.solve(target, q);
}

/// Gives way from q, or goes in, until a step presses so hard [N].
/// @param depth [m] By which the hand has gone in. It is carried from step to step.
bool Shove::feel(const Touch& touch, const Pose& shift, double pressure, Stepper& stepper,
                 double& depth, Configuration& q) const {
  constexpr int kMostTrials = 4;
  constexpr double kNearEnough = 0.04;  // Of the pressure.
  constexpr double kMostMove = 7e-4;    // [m] In one trial.
  const Model& model = robots_.model();
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, q, X_WB);
  const Vec3 inward = shift.R * touch.inward;
  double compliance = 0;
  for_each_twist(model, q, X_WB, touch.gripper->palm(model), shift * touch.point,
                 [&](int v, const Twist& twist) {
                   const double lever = dot(twist.linear, inward);
                   if (v >= model.nv_objects())
                     compliance += lever * model.actuator_of(v).deflection(lever);
                 });
  const Configuration planned = q;
  for (int trials = 0; displace(touch, depth * inward, q); ++trials) {
    if (trials == kMostTrials) return true;
    const double lack = pressure - dot(stepper.force(command({&touch, 1}, shift, q, 1)), inward);
    if (std::abs(lack) < kNearEnough * pressure) return true;
    depth += std::clamp(compliance * lack, -kMostMove, kMostMove);
    q = planned;
  }
  return false;
}

bool Shove::press_on(std::span<const Touch> touches, std::span<const Pose> shifts,
                     const Route& route, Path& path) {
  constexpr double kPressTime = 0.15;  // [s]
  constexpr double kAstray = 0.25;     // Of the object's size.
  constexpr double kClear = 1.2e-3;    // [m]
  const Model& model = moving_.model();
  Path part = continuation(moving_, path);
  Stepper stepper(model, part);
  const Touch& lead = touches.front();
  const int body = lead.link >= 0 ? model.links[lead.link].body : body_;
  const Pose X_WO = pose_of_body(model, body, part.q(0));
  const double size = std::ranges::find(model.clusters, body, &Cluster::body)->radius;
  double depth = 0;
  Configuration clear;
  for (std::size_t k = 0; k < route.size(); ++k) {
    const double seconds =
        k == 0 ? kPressTime
               : norm(shifts[k] * lead.point - shifts[k - 1] * lead.point) / lead.speed;
    Configuration q = route[k];
    const double pressure = lead.pressures.empty() ? 0 : lead.pressures[k];
    if (pressure > 0 && !feel(lead, shifts[k], pressure, stepper, depth, q)) return false;
    if (!stepper.go(command(touches, shifts[k], q, 1), seconds)) return false;
    clear = std::move(q);
    const Pose error = inverse(shifts[k] * X_WO) * pose_of_body(model, body, part.q(part.last()));
    if (norm(error.p) / size + norm(to_rotation_vector(to_quaternion(error.R))) / 2 > kAstray)
      return false;
  }
  for (const Touch& touch : touches) {
    if (!displace(touch, -kClear * (shifts.back().R * touch.inward), clear)) return false;
  }
  if (!stepper.go(command(touches, shifts.back(), clear, 0), kPressTime) || !stepper.come_to_rest())
    return false;
  append_widened(moving_, part, path);
  return true;
}

bool Shove::withdraw(const Touch& touch, const Pose& shift, Path& path) {
  Arm arm(whole_, path.q(path.last()), *touch.gripper, {});
  const Pose X_WP = arm.ik().pose(arm.submodel().narrow(path.q(path.last())));
  return arm.withdraw(backed_off({X_WP, touch.gap}, shift.R * touch.inward, kStandOff), path);
}

bool Shove::reaches(std::span<const Touch> touches, std::span<const Pose> shifts) {
  constexpr std::size_t kSpacing = 4;
  std::vector<Pose> few;
  for (std::size_t k = 0; k < shifts.size(); k += kSpacing) few.push_back(shifts[k]);
  few.push_back(shifts.back());
  Route route(few.size(), robots_.narrow(q_));
  return std::ranges::all_of(touches,
                             [&](const Touch& touch) { return add_arm(touch, few, route); });
}

bool Shove::run(std::span<const Touch> touches, std::span<const Pose> shifts, Path& path) {
  const int before = path.size();
  Route route(shifts.size(), robots_.narrow(q_));
  const auto each = [&](const auto& act) { return std::ranges::all_of(touches, act); };
  if (each([&](const Touch& touch) { return add_arm(touch, shifts, route); }) &&
      each([&](const Touch& touch) { return approach(touch, route.front(), path); }) &&
      press_on(touches, shifts, route, path) &&
      each([&](const Touch& touch) { return withdraw(touch, shifts.back(), path); }))
    return true;
  path.truncate(before);
  return false;
}

}  // namespace dexplan
