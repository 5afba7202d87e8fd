#include "planning/rearrange/sequence.h"

#include <algorithm>

#include "base/budget.h"
#include "model/kinematics.h"
#include "planning/rearrange/contact_graph.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

std::vector<int> objects_of(const Model& model) {
  std::vector<int> objects;
  for (int v = 0; v < model.nv_objects() && model.moves_object(v); ++v) {
    if (objects.empty() || objects.back() != model.dofs[v].instance)
      objects.push_back(model.dofs[v].instance);
  }
  return objects;
}

/// [m] Between an object and the moving bodies that `counts` accepts, up to `enough`.
template <class Counts>
double distance_from(const Placement& placement, int object, double enough, const Counts& counts) {
  const Model& model = placement.model();
  for (const ClusterPair& pair : model.cluster_pairs) {
    int own = model.clusters[pair.a].body;
    int other = model.clusters[pair.b].body;
    if (model.bodies[own].instance != object) std::swap(own, other);
    if (model.bodies[own].instance != object || other == 0 ||
        model.bodies[other].instance == object || !counts(other))
      continue;
    enough = std::min(enough, placement.cluster_distance(pair, enough));
  }
  return enough;
}

void copy_object(const Model& model, int object, std::span<const double> from,
                 std::span<double> to) {
  for (const Dof& dof : model.dofs) {
    if (dof.instance == object)
      std::copy_n(&from[dof.iq], dof.type == DofType::kFreeRotation ? 4 : 1, &to[dof.iq]);
  }
}

bool is_anchor_of(const Model& model, const Goal& goal, int anchor, int object) {
  return std::ranges::any_of(goal.regions, [&](const Region& region) {
    return region.instance(model) == object && region.anchor >= 0 &&
           model.links[region.anchor].instance == anchor;
  });
}

}  // namespace

Sequencer::Sequencer(const SceneData& scene, const std::vector<Gripper>& grippers,
                     SearchAllowance& allowance, int patience, Random random)
    : scene_(scene),
      model_(*scene.model),
      patience_(patience),
      goal_(scene.task.goal),
      mover_(scene, grippers, allowance, random),
      placement_(model_) {
  for (int v = 0; v < model_.nv_objects() && scene.task.keeps_bystanders; ++v) {
    const int object = model_.dofs[v].instance;
    if (model_.moves_object(v) && !scene.task.goal.names(model_, object)) goal_.aimed[v] = true;
  }
}

/// What is taken to stand still must have closed its last gaps, such as that on which a pushed
/// object rides.
void Sequencer::settle() {
  constexpr int kMostSteps = 8;
  constexpr Separation kStill{2e-5, 2e-4};
  Path& path = mover_.path();
  cone::Solver solver;
  Rollout rollout(model_);
  rollout.reset(path.q(path.last()), path.u(path.last()));
  std::vector<double> u(path.u(path.last()).begin(), path.u(path.last()).end());
  for (int j = 0; j < model_.nu(); ++j) u[j] = model_.actuation[j].commands.clamp(u[j]);
  std::vector<double> delta(model_.nv_objects());
  for (int k = 0; k < kMostSteps && rollout.advance(u, solver) == Refusal::kNone; ++k) {
    difference(model_, path.q(path.last()), rollout.q(), delta);
    if (separation(model_, delta).share_of(kStill) < 1) return;
    path.push(SegmentKind::kContact, rollout.q(), rollout.u(), 0);
  }
}

bool Sequencer::is_placed(int object) {
  std::vector<double> delta(model_.nv_objects());
  return goal_.only(model_, object).error(model_, mover_.q(), delta).share_of(goal_.tolerance) <=
         allowed::kGoalShare;
}

/// What is put by a loose object would be left behind when that moves.
bool Sequencer::awaits_anchor(int object) {
  return std::ranges::any_of(goal_.regions, [&](const Region& region) {
    if (region.instance(model_) != object || region.anchor < 0) return false;
    const int anchor = model_.links[region.anchor].instance;
    return anchor != object && is_loose(model_, anchor) && !is_placed(anchor);
  });
}

/// The task's own come before those that are put back, the lower before the higher, and otherwise
/// the nearer to the robots.
std::vector<int> Sequencer::pending_objects() {
  constexpr double kLevel = 0.005;  // [m]
  std::vector<Pose> X_WB(model_.bodies.size());
  forward_kinematics(model_, goal_.nearest(model_, mover_.q()), X_WB);
  placement_.set(mover_.q());
  const int tip = static_cast<int>(model_.bodies.size()) - 1;
  std::vector<std::tuple<bool, bool, double, double, int>> ranked;
  for (const int object : objects_of(model_)) {
    if (is_placed(object) || awaits_anchor(object)) continue;
    const auto body =
        std::ranges::find(model_.bodies, object, &Body::instance) - model_.bodies.begin();
    ranked.emplace_back(!scene_.task.goal.names(model_, object), !is_loose(model_, object),
                        std::round(dot(X_WB[body].p, up_of(model_)) / kLevel),
                        norm(placement_.X_WB()[body].p - placement_.X_WB()[tip].p), object);
  }
  std::ranges::sort(ranked);
  std::vector<int> pending(ranked.size());
  std::ranges::transform(ranked, pending.begin(),
                         [](const auto& rank) { return std::get<4>(rank); });
  return pending;
}

std::vector<int> Sequencer::occupants(int object) {
  const Goal own = goal_.only(model_, object);
  if (goal_.leaves_choice(model_, object) && !places_for(object).empty()) return {};
  placement_.set(own.nearest(model_, mover_.q()));
  const std::vector<int> riders = ContactGraph(model_, mover_.q()).riders_of(object);
  std::vector<int> found;
  for (const int other : objects_of(model_)) {
    const auto is_other = [&](int body) { return model_.bodies[body].instance == other; };
    if (other == object || is_anchor_of(model_, goal_, other, object) ||
        (!is_loose(model_, object) && std::ranges::count(riders, other) > 0))
      continue;
    if (distance_from(placement_, object, 0, is_other) < -rules::kGlide) found.push_back(other);
  }
  return found;
}

std::vector<Resting> Sequencer::places_for(int object) {
  if (free_body_of(model_, object) < 0) return {};
  std::vector<Resting> places = Placer(model_, mover_.q(), object).within(goal_);
  std::erase_if(places, [&](const Resting& place) {
    return !std::ranges::all_of(place.supports, [&](int support) {
      return is_anchor_of(model_, goal_, support, object) || is_placed(support);
    });
  });
  return places;
}

/// It stops just short of a joint's limit, against which a stiff arm would strain.
Configuration Sequencer::joint_target(int object) const {
  Configuration target = goal_.only(model_, object).nearest(model_, mover_.q());
  const Separation tolerance = goal_.tolerance_of(object);
  for (int v = 0; v < model_.nv_objects(); ++v) {
    const Dof& dof = model_.dofs[v];
    if (dof.instance != object || !goal_.aimed[v] || dof.type == DofType::kFreeRotation) continue;
    const double inset = (dof.angular() ? tolerance.angle : tolerance.position) / 8;
    target[dof.iq] = Range{dof.lower + inset, dof.upper - inset}.clamp(target[dof.iq]);
  }
  return target;
}

bool Sequencer::move_directly(int object) {
  const bool loose = is_loose(model_, object);
  if (!occupants(object).empty() ||
      (loose && !ContactGraph(model_, mover_.q()).riders_of(object).empty()))
    return false;
  if (!mover_.has_grippers()) return mover_.push(object, goal_.only(model_, object), patience_);
  return free_body_of(model_, object) >= 0 ? mover_.carry(object, places_for(object))
                                           : mover_.operate(object, joint_target(object));
}

bool Sequencer::move_indirectly(int object) {
  if (!mover_.has_grippers() || !occupants(object).empty()) return false;
  const std::vector<Resting> places = places_for(object);
  const Goal goal = goal_.only(model_, object);
  if (places.empty() && pending_objects().size() == 1 && mover_.hold_up(object, goal)) return true;
  return mover_.regrasp(object, places) || mover_.fetch(object, places) ||
         mover_.slide_and_carry(object, places, goal, patience_) ||
         mover_.push(object, goal, patience_);
}

bool Sequencer::is_off_all_goals(int object, const Configuration& q) {
  constexpr double kRoom = 0.025;  // [m]
  Configuration end = goal_.nearest(model_, mover_.q());
  copy_object(model_, object, q, end);
  placement_.set(end);
  return distance_from(placement_, object, kRoom,
                       [&](int body) { return model_.role(body) == Role::kObject; }) >= kRoom;
}

/// Tries a jointed object at the ends of each joint's range, the farther first, and then part way.
bool Sequencer::swing_aside(int object, const Spots& serves) {
  for (const double share : {0.9, 0.6}) {
    for (const Dof& dof : model_.dofs) {
      if (dof.instance != object || !std::isfinite(dof.upper - dof.lower)) continue;
      Configuration target = mover_.q();
      double& x = target[dof.iq];
      x = std::lerp(x, x - dof.lower > dof.upper - x ? dof.lower : dof.upper, share);
      if (serves(target) && mover_.operate(object, target)) return true;
    }
  }
  return false;
}

/// Grasps and routes are drawn at random, and in a cramped place few of them serve. Another draw
/// costs far less than a search through contact, above all while some grasps come close.
/// @param draws Overwritten with the state from which the last try drew.
bool Sequencer::keep_trying(int object, const std::vector<Resting>& places,
                            const std::vector<int>& absent, Random& draws) {
  constexpr int kMostTries = 20;
  constexpr int kMostHopeless = 3;
  const auto near_misses = [&] {
    return mover_.hindrances(object).slipped + mover_.hindrances(object).no_route;
  };
  for (int k = 0, hopeless = 0; k < kMostTries && hopeless < kMostHopeless && !out_of_time(); ++k) {
    const int before = near_misses();
    draws = mover_.random();
    if (mover_.carry(object, places, absent)) return true;
    hopeless += near_misses() == before ? 1 : 0;
  }
  return false;
}

/// The same draws give the same grasps, of which one is known to serve.
bool Sequencer::carry_again(int object, Random draws) {
  const std::vector<Resting> places = places_for(object);
  std::swap(draws, mover_.random());
  const bool carried = mover_.carry(object, places);
  mover_.random() = draws;
  return carried || keep_trying(object, places, {}, draws);
}

/// The last that was carried aside goes back first, since each then has the room that it left by.
bool Sequencer::put_back(const std::vector<int>& due) {
  std::erase_if(removals_,
                [&](const Removal& r) { return std::ranges::count(due, r.object) == 0; });
  if (removals_.empty()) return false;
  const Removal last = removals_.back();
  removals_.pop_back();
  return ContactGraph(model_, mover_.q()).riders_of(last.object).empty() &&
         carry_again(last.object, last.draws);
}

std::vector<Resting> Sequencer::spots_aside(int object, const Vec3& near, const Spots& serves) {
  constexpr int kSpots = 24;
  const int body = free_body_of(model_, object);
  Placer placer(model_, mover_.q(), object);
  std::vector<Resting> spots = placer.free_spots(near, kSpots, false, mover_.random());
  Configuration there = mover_.q();
  std::erase_if(spots, [&](const Resting& spot) {
    set_free_pose(model_, body, spot.X_WO, there);
    return !is_off_all_goals(object, there) || !serves(there);
  });
  const Vec3 home = free_pose(model_, body, goal_.nearest(model_, mover_.q())).p;
  std::ranges::stable_sort(spots, {}, [&](const Resting& spot) {
    return norm(spot.X_WO.p - placer.start().p) + norm(spot.X_WO.p - home);
  });
  return spots;
}

/// To a spot nearby or, where those are too cramped for a hand, to one nearer the robots.
bool Sequencer::carry_aside(int object, const Spots& serves) {
  if (!is_loose(model_, object)) return swing_aside(object, serves);
  for (const int rider : ContactGraph(model_, mover_.q()).riders_of(object)) {
    if (!is_loose(model_, rider) || !set_aside(rider, [](const Configuration&) { return true; }))
      return false;
  }
  const int body = free_body_of(model_, object);
  if (body < 0 || !mover_.has_grippers()) return false;
  const Vec3 here = free_pose(model_, body, mover_.q()).p;
  placement_.set(scene_.task.start);
  Vec3 inward = placement_.X_WB().back().p - here;
  inward -= dot(inward, up_of(model_)) * up_of(model_);
  return std::ranges::any_of(std::array{here, here + inward}, [&](const Vec3& near) {
    const std::vector<Resting> spots = spots_aside(object, near, serves);
    const Random draws = mover_.random();
    if (!mover_.carry(object, spots)) return false;
    settle();
    std::erase_if(removals_, [&](const Removal& earlier) { return earlier.object == object; });
    removals_.push_back({object, draws});
    return true;
  });
}

/// It must not end up leaning on another object, which may yet be taken away.
bool Sequencer::push_aside(int object, const Spots& serves) {
  constexpr std::size_t kMostPushes = 3;
  const int body = free_body_of(model_, object);
  if (body < 0 || !ContactGraph(model_, mover_.q()).riders_of(object).empty()) return false;
  const int before = mover_.path().size();
  const Placer placer(model_, mover_.q(), object);
  const std::vector<Resting> spots = spots_aside(object, placer.start().p, serves);
  for (const Resting& spot : std::span(spots).first(std::min(spots.size(), kMostPushes))) {
    Goal aside{.q = mover_.q(),
               .aimed = std::vector<bool>(model_.nv_objects()),
               .tolerance = {placer.radius() / 4, 1}};
    set_free_pose(model_, body, spot.X_WO, aside.q);
    std::fill_n(aside.aimed.begin() + model_.bodies[body].iv, 3, true);
    if (!mover_.push(object, aside, patience_)) continue;
    settle();
    Placer after(model_, mover_.q(), object);
    if (after.neighbours(after.start(), rules::kGlide).empty()) return true;
    mover_.path().truncate(before);
  }
  return false;
}

bool Sequencer::set_aside(int object, const Spots& serves) {
  return carry_aside(object, serves) || push_aside(object, serves);
}

/// Plans as if the others were not there, and sets aside those that the motion would meet.
bool Sequencer::clear_path(int object, const std::vector<Resting>& places) {
  constexpr double kRoom = 0.02;  // [m]
  constexpr int kKnotSpacing = 3;
  constexpr int kCarryingTries = 8;
  const ContactGraph graph(model_, mover_.q());
  std::vector<int> others = objects_of(model_);
  std::erase_if(others, [&](int other) {
    return other == object || std::ranges::count(graph.supports_of(object), other) > 0 ||
           std::ranges::count(places.front().supports, other) > 0;
  });
  Path& path = mover_.path();
  const int before = path.size();
  Random lucky = mover_.random();
  if (others.empty() || !keep_trying(object, places, others, lucky)) return false;
  Route swept;
  for (int k = before; k < path.size(); k += kKnotSpacing)
    swept.emplace_back(path.q(k).begin(), path.q(k).end());
  path.truncate(before);
  const auto room_at = [&](int other, const Configuration& q) {
    double room = kRoom;
    for (Configuration& knot : swept) {
      copy_object(model_, other, q, knot);
      placement_.set(knot);
      room = distance_from(placement_, other, room, [&](int body) {
        return model_.role(body) == Role::kRobot || model_.bodies[body].instance == object;
      });
    }
    return room;
  };
  std::erase_if(others, [&](int other) { return room_at(other, mover_.q()) > kRoom / 4; });
  // One may be in the way of another, so none is pushed while any can be carried.
  const auto remove_one = [&](auto way) {
    const auto gone = std::ranges::find_if(others, [&](int other) {
      return (this->*way)(other,
                          [&](const Configuration& q) { return room_at(other, q) >= kRoom; });
    });
    if (gone == others.end()) return false;
    others.erase(gone);
    return true;
  };
  // The motion found once some are gone may well miss the rest.
  for (int failures = 0; !others.empty() && failures <= kCarryingTries && !out_of_time();) {
    if (!remove_one(failures < kCarryingTries ? &Sequencer::carry_aside : &Sequencer::push_aside)) {
      ++failures;
      continue;
    }
    failures = 0;
    if (!others.empty() && mover_.carry(object, places_for(object))) return true;
  }
  if (others.empty() && carry_again(object, lucky)) return true;
  path.truncate(before);
  return false;
}

/// Where an object lies in a drawer or is to go in one, opens that first. Its place moves along.
bool Sequencer::open_carrier(int object, const std::vector<Resting>& places) {
  std::vector<int> carriers = ContactGraph(model_, mover_.q()).supports_of(object);
  carriers.insert(carriers.end(), places.front().supports.begin(), places.front().supports.end());
  std::erase_if(carriers, [&](int carrier) { return is_loose(model_, carrier); });
  if (carriers.empty()) return false;
  const int carrier = carriers.back();
  const int body = static_cast<int>(std::ranges::find(model_.bodies, carrier, &Body::instance) -
                                    model_.bodies.begin());
  const int before = mover_.path().size();
  placement_.set(mover_.q());
  const Pose X_BW = inverse(placement_.X_WB()[body]);
  if (!swing_aside(carrier, [](const Configuration&) { return true; })) return false;
  placement_.set(mover_.q());
  std::vector<Resting> moved = places;
  for (Resting& place : moved) {
    if (std::ranges::count(place.supports, carrier) > 0)
      place.X_WO = placement_.X_WB()[body] * X_BW * place.X_WO;
  }
  if (mover_.carry(object, moved) &&
      (mover_.operate(carrier, joint_target(carrier)) || is_placed(object)))
    return true;
  mover_.path().truncate(before);
  return false;
}

bool Sequencer::make_way(int object) {
  const auto anywhere = [](const Configuration&) { return true; };
  const std::vector<int> riders = ContactGraph(model_, mover_.q()).riders_of(object);
  if (is_loose(model_, object) && !riders.empty()) return set_aside(riders.front(), anywhere);
  if (const std::vector<int> there = occupants(object); !there.empty())
    return set_aside(there.front(), anywhere);
  const std::vector<Resting> places =
      mover_.has_grippers() ? places_for(object) : std::vector<Resting>{};
  return !places.empty() && (open_carrier(object, places) || clear_path(object, places));
}

bool Sequencer::run() {
  settle();
  const std::size_t most_moves = 4 * objects_of(model_).size();
  for (std::size_t moves = 0; moves < most_moves && !out_of_time(); ++moves) {
    const std::vector<int> pending = pending_objects();
    if (moves > 0 && !pending.empty()) settle();
    // A bystander that had to go is put back last, lest it be in the way again.
    std::vector<int> due = pending;
    std::erase_if(due, [&](int object) { return !scene_.task.goal.names(model_, object); });
    stuck_ = due.empty() ? -1 : due.front();
    if (due.empty()) due = pending;
    bool moved = stuck_ < 0 && put_back(due);
    for (const auto way :
         {&Sequencer::move_directly, &Sequencer::make_way, &Sequencer::move_indirectly}) {
      moved = moved || std::ranges::any_of(
                           due, [&](int object) { return !out_of_time() && (this->*way)(object); });
    }
    if (!moved) break;
  }
  return std::ranges::all_of(objects_of(model_), [&](int object) {
    return !scene_.task.goal.names(model_, object) || is_placed(object);
  });
}

}  // namespace dexplan
