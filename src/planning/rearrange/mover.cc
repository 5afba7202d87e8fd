#include "planning/rearrange/mover.h"

#include <algorithm>

#include "base/budget.h"
#include "model/kinematics.h"
#include "planning/rearrange/contact_graph.h"
#include "planning/rearrange/hooks.h"
#include "planning/rearrange/prods.h"

namespace dexplan {
namespace {

std::vector<Pose> poses_of(const std::vector<Resting>& places) {
  std::vector<Pose> poses(places.size());
  std::ranges::transform(places, poses.begin(), &Resting::X_WO);
  return poses;
}

}  // namespace

Mover::Mover(const SceneData& scene, const std::vector<Gripper>& grippers,
             SearchAllowance& allowance, Random random)
    : scene_(scene),
      model_(*scene.model),
      grippers_(grippers),
      allowance_(allowance),
      random_(random),
      path_(model_) {
  path_.push_transit(scene.task.start);
}

Transfer Mover::transfer(const Configuration& q, const Gripper& gripper, int object,
                         const std::vector<int>& absent) {
  ++allowance_.iterations;
  Transfer::Setting setting{.object = object, .absent = absent, .posture = q};
  if (free_body_of(model_, object) < 0) setting.riders = ContactGraph(model_, q).riders_of(object);
  // Any other arm gets out of the way.
  for (const Gripper& other : grippers_) {
    for (const int j : other.arm) {
      const int iq = model_.driven(j).iq;
      if (!std::ranges::binary_search(gripper.arm, j)) setting.posture[iq] = scene_.task.start[iq];
    }
  }
  return {model_, q, gripper, std::move(setting), random_, hindrances_[object]};
}

std::vector<const Gripper*> Mover::nearest_first(int object) const {
  std::vector<Pose> X_WB(model_.bodies.size());
  forward_kinematics(model_, path_.q(path_.last()), X_WB);
  const Vec3 at =
      X_WB[std::ranges::find(model_.bodies, object, &Body::instance) - model_.bodies.begin()].p;
  std::vector<const Gripper*> order;
  order.reserve(grippers_.size());
  for (const Gripper& gripper : grippers_) order.push_back(&gripper);
  std::ranges::stable_sort(order, {},
                           [&](const Gripper* g) { return norm(X_WB[g->palm(model_)].p - at); });
  return order;
}

bool Mover::carry(int object, const std::vector<Resting>& goals, const std::vector<int>& absent) {
  return !goals.empty() && std::ranges::any_of(nearest_first(object), [&](const Gripper* gripper) {
    return transfer(q(), *gripper, object, absent).carry_to(poses_of(goals), path_);
  });
}

bool Mover::hold_up(int object, const Goal& goal) {
  const int body = free_body_of(model_, object);
  const Configuration there = goal.nearest(model_, q());
  if (body < 0) return false;
  const Pose X_WO = free_pose(model_, body, there);
  Placer placer(model_, q(), object);
  if (!placer.within(goal).empty() || placer.room_at(X_WO) < 0) return false;
  return std::ranges::any_of(nearest_first(object), [&](const Gripper* gripper) {
    ++allowance_.iterations;
    const Transfer::Setting setting{.object = object, .posture = q(), .holds_on = true};
    return Transfer(model_, q(), *gripper, setting, random_, hindrances_[object])
        .carry_to({&X_WO, 1}, path_);
  });
}

bool Mover::has_grasp(int object, const Pose& from, const std::vector<Resting>& goals) {
  Configuration there = q();
  set_free_pose(model_, free_body_of(model_, object), from, there);
  return std::ranges::any_of(grippers_, [&](const Gripper& gripper) {
    return transfer(there, gripper, object).has_grasp(poses_of(goals));
  });
}

bool Mover::regrasp(int object, const std::vector<Resting>& goals) {
  constexpr int kSpots = 6;
  Placer placer(model_, q(), object);
  if (goals.empty() || !has_grasp(object, placer.start(), {}) ||
      !has_grasp(object, goals.front().X_WO, {}))
    return false;
  const int before = path_.size();
  const Vec3 halfway = (placer.start().p + goals.front().X_WO.p) / 2;
  for (const bool tumble : {false, true, true}) {
    for (const Resting& spot : placer.free_spots(halfway, kSpots, tumble, random_)) {
      if (out_of_time() || !has_grasp(object, placer.start(), {spot}) ||
          !has_grasp(object, spot.X_WO, goals))
        continue;
      if (carry(object, {spot}) && carry(object, goals)) return true;
      path_.truncate(before);
    }
  }
  return false;
}

Goal Mover::goal_at(int object, const Pose& X_WO, const Separation& tolerance) const {
  Goal goal{
      .q = q(), .aimed = std::vector<bool>(model_.nv_objects(), true), .tolerance = tolerance};
  set_free_pose(model_, free_body_of(model_, object), X_WO, goal.q);
  return goal.only(model_, object);
}

bool Mover::slide_and_carry(int object, const std::vector<Resting>& goals, const Goal& goal,
                            int iterations) {
  constexpr int kMostEdges = 4;
  if (goals.empty() || hindrances_[object].pinches.found == 0) return false;
  Placer placer(model_, q(), object);
  const bool can_take = has_grasp(object, placer.start(), {});
  const bool can_leave = has_grasp(object, goals.front().X_WO, {});
  if (can_take && can_leave) return false;
  std::vector<Resting> ends = goals;
  if (!can_leave) {
    ends.clear();
    // Any quarter turn that the goal allows gives the hand another side to come from.
    for (const Resting& place : goals) {
      const double cosine = std::abs(dot(place.X_WO.R.x, goals.front().X_WO.R.x));
      if (cosine > 0.1 && cosine < 0.99) continue;
      for (Resting& edge : placer.overhanging(place.X_WO)) ends.push_back(std::move(edge));
    }
    if (ends.empty()) return false;
  }
  if (!can_take && shove(object, goal)) return true;
  // Strokes are tried everywhere before the far slower search through contact is anywhere.
  return std::ranges::any_of(std::array{0, iterations}, [&](int patience) {
    if (can_take) return carry_and_slide(object, ends, can_leave ? nullptr : &goal, patience);
    const int before = path_.size();
    int tried = 0;
    for (const Resting& edge : placer.overhanging(placer.start())) {
      if (tried == kMostEdges || out_of_time()) break;
      if (!has_grasp(object, edge.X_WO, ends)) continue;
      ++tried;
      if (push(object, goal_at(object, edge.X_WO, {placer.radius() / 10, 0.15}), patience) &&
          carry_and_slide(object, ends, can_leave ? nullptr : &goal, patience))
        return true;
      path_.truncate(before);
    }
    return false;
  });
}

/// Carries it to one of some places, and pushes it on from there to a goal, if there is one.
bool Mover::carry_and_slide(int object, std::vector<Resting> ends, const Goal* goal,
                            int iterations) {
  constexpr int kMostEnds = 3;
  const int before = path_.size();
  for (int k = 0; k < kMostEnds && carry(object, ends); ++k) {
    if (goal == nullptr || push(object, *goal, iterations)) return true;
    const Vec3 left = free_pose(model_, free_body_of(model_, object), q()).p;
    path_.truncate(before);
    if (iterations > 0) break;
    std::erase_if(ends, [&](const Resting& end) { return norm(end.X_WO.p - left) < 0.01; });
  }
  return false;
}

/// [m] How far an object must come along a way, to be carried from there, or else zero.
double Mover::distance_to_reach(int object, const Vec3& way, const std::vector<Resting>& goals) {
  constexpr double kStride = 0.05;  // [m]
  Placer placer(model_, q(), object);
  for (int k = 1; (k - 1) * kStride < norm(way) && !out_of_time(); ++k) {
    const Pose nearer{placer.start().R, placer.start().p + (k * kStride) * normalized(way)};
    if (!placer.drop(nearer, rules::kGlide)) break;
    if (has_grasp(object, nearer, goals)) return (k + 1) * kStride;
  }
  return 0;
}

bool Mover::fetch(int object, const std::vector<Resting>& goals) {
  if (goals.empty() || hindrances_[object].cannot_reach_it == 0) return false;
  const Pose start = free_pose(model_, free_body_of(model_, object), q());
  const Vec3 up = up_of(model_);
  const Vec3 way = goals.front().X_WO.p - start.p - dot(goals.front().X_WO.p - start.p, up) * up;
  const int before = path_.size();
  double distance = 0;
  for (int tool = 0; tool < std::ssize(model_.instances); ++tool) {
    const int body = tool == object ? -1 : free_body_of(model_, tool);
    if (body < 0) continue;
    if (distance == 0 && !has_grasp(object, start, {}))
      distance = distance_to_reach(object, way, goals);
    if (distance == 0) return false;
    if (!carry(tool, hooking_places(model_, q(), tool, object, normalized(way), random_))) continue;
    Configuration drawn = q();
    const Pose hooked = free_pose(model_, body, drawn);
    set_free_pose(model_, body, {hooked.R, hooked.p + distance * normalized(way)}, drawn);
    for (const Gripper* gripper : nearest_first(tool)) {
      const Transfer::Setting setting{.object = tool, .riders = {object}, .posture = q()};
      if (Transfer(model_, q(), *gripper, setting, random_, hindrances_[tool])
              .operate(drawn, path_) &&
          carry(object, goals))
        return true;
    }
    path_.truncate(before);
  }
  return false;
}

bool Mover::operate(int object, const Configuration& target) {
  return std::ranges::any_of(nearest_first(object), [&](const Gripper* gripper) {
    return transfer(q(), *gripper, object).operate(target, path_) ||
           (!gripper->turns(model_) && prod(object, target, *gripper));
  });
}

bool Mover::prod(int object, const Configuration& target, const Gripper& gripper) {
  constexpr Separation kNear{5e-3, 0.04};
  std::vector<int> moving = ContactGraph(model_, q()).riders_of(object);
  moving.insert(moving.begin(), object);
  Shove shove(model_, q(), moving, random_);
  const int before = path_.size();
  std::vector<double> miss(model_.nv_objects());
  ++allowance_.iterations;
  for (const Stroke& stroke : prods(model_, q(), target, object, gripper, random_)) {
    if (out_of_time() || !shove.run(stroke.touches, stroke.shifts, path_)) continue;
    difference(model_, q(), target, miss);
    if (separation(model_, miss).share_of(kNear) < 1) return true;
    path_.truncate(before);
  }
  return false;
}

bool Mover::meets(const Goal& goal) const {
  constexpr double kShare = 0.5;  // Of the tolerance. The rest is left for the controller.
  std::vector<double> delta(model_.nv_objects());
  return goal.error(model_, q(), delta).share_of(goal.tolerance) <= kShare;
}

bool Mover::try_strokes(int object, const std::vector<Stroke>& strokes) {
  std::vector<int> moving = ContactGraph(model_, q()).riders_of(object);
  moving.insert(moving.begin(), object);
  Shove shove(model_, q(), moving, random_);
  return std::ranges::any_of(strokes, [&](const Stroke& stroke) {
    ++allowance_.iterations;
    return !out_of_time() && shove.run(stroke.touches, stroke.shifts, path_);
  });
}

/// One stroke toward a goal: it is tipped first, then lifted, and then pushed.
bool Mover::stroke_toward(int object, const Goal& goal) {
  constexpr double kUpright = 0.3;  // [rad]
  constexpr double kLevel = 0.003;  // [m]
  Placer placer(model_, q(), object);
  std::vector<Pose> poses = poses_of(placer.within(goal));
  const Pose wanted = free_pose(model_, free_body_of(model_, object), goal.q);
  StrokePlanner planner(model_, q(), object);
  const std::vector<const Gripper*> hands = nearest_first(object);
  const Pose& first = poses.empty() ? wanted : poses.front();
  if (planner.tipping_angle(first) > kUpright) {
    return std::ranges::any_of(hands, [&](const Gripper* gripper) {
      return try_strokes(object, planner.pivots(*gripper, first));
    });
  }
  if (poses.empty()) return false;
  const auto reaches = [&](const Pose& X_WO, const Stroke& stroke) {
    Configuration there = q();
    set_free_pose(model_, free_body_of(model_, object), X_WO, there);
    return !out_of_time() &&
           Shove(model_, there, {object}, random_).reaches(stroke.touches, stroke.shifts);
  };
  const auto tries = [&](const Stroke& stroke) { return try_strokes(object, {stroke}); };
  const auto pushes = [&](const Gripper* gripper) {
    return planner.push(*gripper, poses, random_, reaches, tries);
  };
  if (std::abs(dot(first.p - placer.start().p, up_of(model_))) < kLevel &&
      std::ranges::any_of(hands, pushes))
    return true;
  return hands.size() > 1 && try_strokes(object, planner.squeezes(*hands[0], *hands[1], first));
}

bool Mover::shove(int object, const Goal& goal) {
  constexpr int kMostStrokes = 6;
  if (free_body_of(model_, object) < 0 || grippers_.empty()) return false;
  const int before = path_.size();
  for (int k = 0; k < kMostStrokes && stroke_toward(object, goal); ++k) {
    if (meets(goal)) return true;
  }
  path_.truncate(before);
  return false;
}

bool Mover::push(int object, const Goal& goal, int iterations) {
  constexpr int kTries = 2;
  for (int k = 0; k < kTries; ++k) {
    if (shove(object, goal)) return true;
    if (iterations == 0) return false;
  }
  std::vector<int> moving = ContactGraph(model_, q()).riders_of(object);
  moving.push_back(object);
  return move_by_contact(scene_, moving, goal, iterations, allowance_, random_, path_);
}

}  // namespace dexplan
