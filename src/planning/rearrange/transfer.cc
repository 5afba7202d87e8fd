#include "planning/rearrange/transfer.h"

#include <algorithm>

#include "base/budget.h"
#include "model/kinematics.h"
#include "planning/rearrange/carry.h"
#include "planning/rearrange/placements.h"

namespace dexplan {
namespace {

constexpr double kHandRoom = 2.5e-3;  // [m] That the hand keeps from all else.
constexpr int kMostAttempts = 8;

std::vector<int> with(std::vector<int> list, const std::vector<int>& more) {
  list.insert(list.end(), more.begin(), more.end());
  return list;
}

/// Leaves until last the pinches that come down as steeply as a pose does.
void put_last(std::vector<Pinch>& pinches, const HandPose& pose, const Vec3& up,
              const Gripper& gripper) {
  constexpr double kAlike = 0.2;  // In the sine of the slope.
  const auto slope = [&](const HandPose& p) { return dot(p.X_WP.R * gripper.approach, up); };
  std::ranges::stable_partition(pinches, [&](const Pinch& pinch) {
    return std::abs(slope(pinch.pose) - slope(pose)) < kAlike;
  });
}

}  // namespace

Transfer::Transfer(const Model& whole, std::span<const double> q, const Gripper& gripper,
                   Setting setting, Random& random, Hindrances& hindrances)
    : whole_(whole),
      q_(q.begin(), q.end()),
      gripper_(gripper),
      setting_(std::move(setting)),
      random_(random),
      hindrances_(hindrances),
      moving_(whole, q,
              {.moving = with({setting_.object}, setting_.riders), .absent = setting_.absent}),
      moving_q_(moving_.narrow(q)),
      hand_(moving_.model(), gripper, setting_.object),
      bare_(whole, q, gripper, selection(false)) {
  hand_.set_scene(moving_q_);
}

ObjectSelection Transfer::selection(bool with_object) const {
  return {.absent = with_object ? setting_.absent
                                : with(with(setting_.absent, {setting_.object}), setting_.riders)};
}

std::vector<Pinch> Transfer::sample(const PinchRequest& request) {
  Placement scene(moving_.model());
  scene.set(moving_q_);
  std::vector<Pinch> pinches =
      sample_pinches(scene, gripper_, request, random_, hindrances_.pinches);
  std::ranges::reverse(pinches);
  return pinches;
}

/// As wide as leaves room for an error in the object's pose, or as its surroundings allow there and
/// after a shift.
std::optional<HandPose> Transfer::widest_opening(const HandPose& closed, const Pose& shift) {
  for (const double clearance : {0.012, 0.006, 0.002}) {
    const std::optional<HandPose> open = hand_.fit(
        {closed.X_WP, std::min(closed.gap + 2 * clearance, gripper_.widest())}, clearance);
    if (open && hand_.distance_to_object(*open, kTouchingGap) >= kTouchingGap &&
        hand_.room(*open, kHandRoom) >= kHandRoom &&
        hand_.room(shifted(shift, *open), kHandRoom) >= kHandRoom)
      return open;
  }
  return std::nullopt;
}

std::optional<Transfer::Option> Transfer::fit(const Pinch& pinch) {
  constexpr double kAmple = 0.008;  // [m]
  const HandPose loose{pinch.pose.X_WP, pinch.pose.gap + 2e-3};
  std::optional<HandPose> closed =
      hand_.room(loose, 0) >= 0 ? hand_.fit(loose, kTouchingGap) : std::nullopt;
  const double room = closed ? hand_.room(*closed, kAmple) : 0;
  const std::optional<HandPose> open =
      room >= kHandRoom && hand_.distance_to_object(*closed, 0) >= 0 ? widest_opening(*closed, {})
                                                                     : std::nullopt;
  if (!open) {
    ++hindrances_.no_room_to_take;
    return std::nullopt;
  }
  const double narrowness = 1 - std::min(1.0, (open->gap - closed->gap) / (2 * kAmple));
  return Option{
      .closed = *closed, .open = *open, .cost = pinch.cost + narrowness + (1 - room / kAmple) / 2};
}

bool Transfer::reach(Option& option) {
  constexpr int kRestarts = 4;
  constexpr double kTravelCost = 0.25;  // [1/rad]
  const Configuration near = bare_.submodel().narrow(setting_.posture);
  const std::optional<Configuration> closed = bare_.reach(option.closed, near, kRestarts, random_);
  if (closed) option.at_open = option.at_closed = *closed;
  if (!closed || !bare_.move_to(option.open, option.at_open) ||
      !bare_.motion().is_valid(option.at_open)) {
    ++hindrances_.cannot_reach_it;
    return false;
  }
  option.cost += kTravelCost * bare_.motion().distance(near, option.at_closed);
  return true;
}

bool Transfer::choose_goal(std::span<const Pose> goals, Option& option) {
  constexpr int kEnough = 4;
  constexpr int kMostSolves = 12;
  constexpr double kTravelCost = 0.35;  // [1/rad]
  const Pose X_OW = inverse(free_pose(moving_.model(), 1, moving_q_));
  const Option given = option;
  double least = kInfinity;
  int solves = 0;
  for (int found = 0; const Pose& X_WO : goals) {
    const HandPose closed = shifted(X_WO * X_OW, given.closed);
    if (hand_.room(closed, kHandRoom) < kHandRoom) continue;
    const bool opens = hand_.room(shifted(X_WO * X_OW, given.open), kHandRoom) >= kHandRoom;
    const std::optional<HandPose> open =
        opens ? given.open : widest_opening(given.closed, X_WO * X_OW);
    if (!open) continue;
    if (given.at_closed.empty()) return true;
    if (++solves > kMostSolves) break;
    const std::optional<Configuration> q =
        bare_.reach(closed, given.at_closed, solves <= 2 ? 2 : 0, random_);
    if (!q) continue;
    const double cost =
        kTravelCost * bare_.motion().distance(given.at_closed, *q) + (opens ? 0 : 0.5);
    if (cost < least) {
      least = cost;
      option.X_WO = X_WO;
      option.at_goal = *q;
      option.open = *open;
      option.cost = given.cost + cost;
    }
    if (++found == kEnough) break;
  }
  if (least == kInfinity)
    ++(solves == 0 ? hindrances_.no_room_to_leave : hindrances_.cannot_reach_goal);
  return least < kInfinity;
}

std::vector<Transfer::Option> Transfer::next_options(std::vector<Pinch>& pinches,
                                                     std::span<const Pose> goals,
                                                     std::size_t count) {
  constexpr int kMostUnreachable = 200;
  std::vector<Option> options;
  for (int unreachable = 0; !pinches.empty() && options.size() < count && !out_of_time();
       pinches.pop_back()) {
    if (unreachable == kMostUnreachable) {
      pinches.clear();
      break;
    }
    if (!options.empty() && pinches.back().cost > options.front().cost) break;
    std::optional<Option> option = fit(pinches.back());
    // The hand alone is tried at the goals first, since that is the quicker.
    if (!option || (!goals.empty() && !choose_goal(goals, *option))) continue;
    if (reach(*option) && (goals.empty() || choose_goal(goals, *option))) {
      options.insert(std::ranges::upper_bound(options, option->cost, {}, &Option::cost),
                     std::move(*option));
    } else {
      ++unreachable;
    }
  }
  return options;
}

std::vector<Pinch> Transfer::pinches_toward(std::span<const Pose> goals) {
  PinchRequest request{.object = setting_.object};
  if (!goals.empty())
    request.turn = goals.front().R * transpose(free_pose(moving_.model(), 1, moving_q_).R);
  return sample(request);
}

bool Transfer::has_grasp(std::span<const Pose> goals) {
  std::vector<Pinch> pinches = pinches_toward(goals);
  return !next_options(pinches, goals, 1).empty();
}

std::vector<Vec3> Transfer::ways_out(const Mat3& R_WP) {
  constexpr int kOthers = 16;
  const Vec3 up = up_of(whole_);
  std::vector<Vec3> ways{up, normalized(0.15 * up - R_WP * gripper_.approach)};
  for (int k = 0; k < kOthers; ++k) {
    const Vec3 any = normalized(Vec3{random_.normal(), random_.normal(), random_.normal()});
    ways.push_back(any - 2 * std::min(dot(any, up), 0.0) * up);
  }
  return ways;
}

bool Transfer::approach(const Option& option, Path& path) {
  if (!approaching_) approaching_ = std::make_unique<Arm>(whole_, q_, gripper_, selection(true));
  Configuration open = option.at_closed;
  return approaching_->move_to(option.open, open) &&
         approaching_->approach(open, option.at_closed, random_, path);
}

bool Transfer::carry(const Option& option, Path& path) {
  Path part = continuation(moving_, path);
  Carrier carrier(moving_.model(), gripper_, setting_.object);
  ++hindrances_.slipped;
  if (!carrier.close(part, option.closed.gap)) return false;

  const Configuration held = moving_.widen(part.q(part.last()));
  Arm arm(
      whole_, held, gripper_,
      {.absent = setting_.absent, .carried = setting_.object, .carrier_link = gripper_.palm_link});
  const Configuration start = arm.submodel().narrow(held);
  const Pose X_WP = arm.ik().pose(start);
  const Pose X_OP = inverse(free_pose(moving_.model(), 1, part.q(part.last()))) * X_WP;
  Configuration end = start;
  for (const int j : gripper_.arm) {
    const int iq = arm.submodel().model().driven(j).iq;
    end[iq] = option.at_goal[iq];
  }
  // It is let go just above its place, and higher if the arm cannot hold it quite level there.
  PoseTarget target = arm.target({option.X_WO * X_OP, option.closed.gap});
  bool placed = false;
  for (const double lift : {1e-4, 3e-4, 6e-4}) {
    target.X_WB.p += lift * up_of(whole_);
    placed = arm.ik().solve(target, end) &&
             arm.motion().room_around(gripper_.palm(arm.submodel().model()), end, 5e-5) >= 5e-5;
    if (placed) break;
  }
  const Route out = arm.back_out(start, ways_out(X_WP.R));
  const Route in = placed ? arm.back_out(end, ways_out(target.X_WB.R)) : Route{};
  const std::optional<Route> across =
      placed ? arm.travel(out.back(), in.back(), true, random_) : std::nullopt;
  if (!across) {
    --hindrances_.slipped;
    ++hindrances_.no_route;
    return false;
  }
  const Route pieces = arm.motion().smooth(joined(out, *across, in));
  for (std::size_t k = 1; k < pieces.size(); ++k) {
    if (!carrier.carry(part, whole_.actuation.joints(std::span(pieces[k])),
                       arm.motion().safe_time(pieces[k - 1], pieces[k])))
      return false;
  }
  if (!setting_.holds_on && !carrier.open(part, option.closed.gap)) return false;
  --hindrances_.slipped;
  append_widened(moving_, part, path);
  return true;
}

bool Transfer::withdraw(const Option& option, Path& path) {
  Arm arm(whole_, path.q(path.last()), gripper_, selection(true));
  const Pose X_WP = arm.ik().pose(arm.submodel().narrow(path.q(path.last())));
  return arm.withdraw(shifted(X_WP * inverse(option.closed.X_WP), option.open), path);
}

bool Transfer::carry_to(std::span<const Pose> goals, Path& path) {
  constexpr std::size_t kBatch = 4;
  const int before = path.size();
  std::vector<Pinch> pinches = pinches_toward(goals);
  for (int attempts = 0; attempts < kMostAttempts && !pinches.empty() && !out_of_time();) {
    for (const Option& option : next_options(pinches, goals, kBatch)) {
      ++attempts;
      const bool there = approach(option, path);
      hindrances_.no_route += there ? 0 : 1;
      const int slips = hindrances_.slipped;
      if (there && carry(option, path) && (setting_.holds_on || withdraw(option, path)))
        return true;
      path.truncate(before);
      // Pads that lie askew on a round thing hold it at two points, whichever side they come from.
      if (hindrances_.slipped > slips) put_last(pinches, option.closed, up_of(whole_), gripper_);
    }
  }
  return false;
}

/// The arm's configurations that keep the grasp while the object's joints move.
std::optional<Route> Transfer::follow_joints(const Option& option, int body,
                                             const Configuration& target) {
  constexpr double kStride = 0.003;    // [m]
  constexpr double kOvershoot = 0.02;  // [m]
  constexpr double kHover = 0.003;     // [m]
  constexpr double kRise = 6;          // [steps]
  constexpr int kBetweenChecks = 5;
  constexpr double kJump = 0.1;  // [rad]
  const Model& model = moving_.model();
  std::vector<Pose> X_WB(model.bodies.size());
  const auto body_pose = [&](double share) {
    forward_kinematics(model, between(moving_q_, target, share), X_WB);
    return X_WB[body];
  };
  double travel = 0;
  for (int v = 0; v < model.nv_objects(); ++v)
    travel += model.levers[v] * std::abs(target[model.dofs[v].iq] - moving_q_[model.dofs[v].iq]);
  const bool loose = is_loose(model, setting_.object);
  const int steps =
      std::max(2, static_cast<int>(std::ceil(travel / kStride + (loose ? 2 * kRise : 0))));
  const Pose X_BW = inverse(body_pose(0));
  const auto has_room = [&](const Configuration& q) {
    const int palm = gripper_.palm(bare_.submodel().model());
    return bare_.motion().room_around(palm, q, kHandRoom) >= kHandRoom &&
           bare_.motion().is_valid(q);
  };
  Route route{option.at_closed};
  for (int k = 1; k <= steps; ++k) {
    // Short steps at the ends, for a gentle start and stop. What is loose is held just off its
    // support, and goes a little too far, so as to end clear of what it has drawn along.
    const auto eased = [](double s) { return (1 - std::cos(kPi * std::clamp(s, 0.0, 1.0))) / 2; };
    const double beyond = loose ? kOvershoot / travel : 0;
    const double out = loose ? steps - 2 * kRise : steps;
    Pose shift =
        body_pose((1 + beyond) * eased(k / out) - beyond * eased((k - out) / kRise)) * X_BW;
    if (loose) shift.p += kHover * std::min({1.0, k / kRise, (steps - k) / kRise}) * up_of(model);
    Configuration q = route.back();
    if (!bare_.move_to(shifted(shift, option.closed), q) ||
        bare_.motion().distance(q, route.back()) > kJump)
      return std::nullopt;
    if ((k % kBetweenChecks == 0 || k == steps) && !has_room(q)) return std::nullopt;
    Configuration open = q;
    if (k == steps && !(bare_.move_to(shifted(shift, option.open), open) && has_room(open)))
      return std::nullopt;
    route.push_back(std::move(q));
  }
  return route;
}

bool Transfer::drag(const Option& option, const Route& route, Path& path) {
  constexpr double kSpeed = 0.25;  // [m/s]
  Path part = continuation(moving_, path);
  Carrier carrier(moving_.model(), gripper_, setting_.object);
  if (!carrier.close(part, option.closed.gap)) return false;
  for (std::size_t k = 1; k < route.size(); ++k) {
    const Vec3 from = bare_.ik().pose(route[k - 1]).p;
    const double seconds = norm(bare_.ik().pose(route[k]).p - from) / kSpeed;
    if (!carrier.drag(part, whole_.actuation.joints(std::span(route[k])), seconds)) return false;
  }
  if (!carrier.open(part, option.closed.gap)) return false;
  append_widened(moving_, part, path);
  return true;
}

bool Transfer::operate(const Configuration& target, Path& path) {
  constexpr Separation kNear{2e-3, 0.02};
  const Model& model = moving_.model();
  const Configuration wanted = moving_.narrow(target);
  std::vector<double> motion(model.nv_objects());
  difference(model, moving_q_, wanted, motion);
  std::vector<Pinch> pinches = sample({.object = setting_.object, .motion = motion, .count = 200});
  const int before = path.size();
  constexpr int kMostTries = 60;
  for (int attempts = 0, tries = 0;
       attempts < kMostAttempts && tries < kMostTries && !pinches.empty() && !out_of_time();
       ++tries) {
    // The two ways round of one pinch come together, and the nearer for the arm goes first.
    const int body = pinches.back().body;
    std::vector<Pinch> alike;
    while (!pinches.empty() && alike.size() < 2 && pinches.back().body == body) {
      alike.push_back(pinches.back());
      pinches.pop_back();
    }
    const std::vector<Option> options = next_options(alike, {}, 2);
    tries -= options.empty() ? 1 : 0;
    for (const Option& option : options) {
      const std::optional<Route> route = follow_joints(option, body, wanted);
      hindrances_.cannot_reach_goal += route ? 0 : 1;
      if (!route) continue;
      ++attempts;
      if (approach(option, path) && drag(option, *route, path)) {
        difference(model, moving_.narrow(path.q(path.last())), wanted, motion);
        for (int v = 0; v < model.nv_objects(); ++v)
          motion[v] *= model.dofs[v].instance == setting_.object ? 1 : 0;
        if (separation(model, motion).share_of(kNear) < 1 && withdraw(option, path)) return true;
      }
      ++hindrances_.slipped;
      path.truncate(before);
    }
  }
  return false;
}

}  // namespace dexplan
