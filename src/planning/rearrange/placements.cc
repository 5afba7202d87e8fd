#include "planning/rearrange/placements.h"

#include <algorithm>

#include "base/budget.h"
#include "grasp/pinch.h"
#include "model/kinematics.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

constexpr double kAmpleRoom = 0.03;   // [m]
constexpr double kRestingGap = 2e-5;  // [m]

Pose turned(const Pose& X, const Vec3& axis, double angle) {
  return {axis_angle(axis, angle) * X.R, X.p};
}

}  // namespace

int free_body_of(const Model& model, int instance) {
  const auto body = std::ranges::find(model.bodies, instance, &Body::instance);
  const bool alone = std::ranges::count(model.bodies, instance, &Body::instance) == 1;
  return alone && body->joint == JointType::kFree ? static_cast<int>(body - model.bodies.begin())
                                                  : -1;
}

Pose free_pose(const Model& model, int body, std::span<const double> q) {
  const int iq = model.bodies[body].iq;
  return {to_matrix(quaternion_at(q, iq + 3)), {q[iq], q[iq + 1], q[iq + 2]}};
}

void set_free_pose(const Model& model, int body, const Pose& X_WO, std::span<double> q) {
  const int iq = model.bodies[body].iq;
  for (int i = 0; i < 3; ++i) q[iq + i] = X_WO.p[i];
  set_quaternion(q, iq + 3, to_quaternion(X_WO.R));
}

Placer::Placer(const Model& whole, std::span<const double> q, int object,
               const std::vector<int>& absent)
    : whole_(whole),
      object_(object),
      submodel_(whole, q, {.moving = {object}, .absent = absent, .without_robots = true}),
      model_(submodel_.model()),
      up_(up_of(whole)),
      q_(submodel_.narrow(q)),
      step_(model_),
      placement_(model_),
      start_(free_pose(model_, 1, q_)) {
  for (const Cluster& cluster : model_.clusters) {
    if (cluster.body == 1) radius_ = norm(cluster.centre) + cluster.radius;
  }
}

void Placer::place(const Pose& X_WO, double margin) {
  set_free_pose(model_, 1, X_WO, q_);
  placement_.set(q_);
  placement_.find_contacts(margin, contacts_, Points::kNearest);
}

int Placer::other_instance(const Contact& contact) const {
  const auto [a, b] = model_.pairs[contact.pair].geoms();
  return whole_.bodies[whole_.geoms[model_.geoms[a].body == 1 ? b : a].body].instance;
}

double Placer::uprightness(const Contact& contact) const {
  return object_side(model_, contact) * dot(contact.normal, up_);
}

std::vector<int> Placer::neighbours(const Pose& X_WO, double distance) {
  place(X_WO, distance);
  std::vector<int> found;
  for (const Contact& contact : contacts_) {
    const int other = other_instance(contact);
    if (other >= 0 && std::ranges::count(found, other) == 0) found.push_back(other);
  }
  return found;
}

double Placer::room_at(const Pose& X_WO) {
  constexpr double kBelow = 0.7;  // Cosine.
  place(X_WO, kAmpleRoom);
  double room = kAmpleRoom;
  for (const Contact& contact : contacts_) {
    if (uprightness(contact) < kBelow) room = std::min(room, contact.distance);
  }
  return room;
}

std::optional<Resting> Placer::drop(Pose X_WO, double reach) {
  constexpr int kMostMoves = 30;
  constexpr double kLook = 0.05;  // [m]
  double dropped = 0;
  for (int moves = 0; norm(model_.dynamics.gravity) > 0; ++moves) {
    place(X_WO, kLook);
    double gap = kLook;
    for (const Contact& contact : contacts_) {
      if (uprightness(contact) > 0.1)
        gap = std::min(gap, (contact.distance - kRestingGap) / uprightness(contact));
    }
    if (std::abs(gap) < kRestingGap / 2) break;
    X_WO.p -= gap * up_;
    dropped += gap;
    if (std::abs(dropped) > reach || moves == kMostMoves) return std::nullopt;
  }
  Resting resting{X_WO, room_at(X_WO)};
  if (resting.room < -allowed::kPenetration / 2) return std::nullopt;
  for (const Contact& contact : contacts_) {
    if (contact.distance < rules::kPenetration && uprightness(contact) > 0.1 &&
        other_instance(contact) >= 0) {
      resting.supports.push_back(other_instance(contact));
    }
  }
  if (unrest(q_, step_, solver_).share_of(rules::kUnheld) > allowed::kUnheldShare / 2)
    return std::nullopt;
  return resting;
}

bool Placer::meets(const Goal& goal, const Pose& X_WO) {
  set_free_pose(model_, 1, X_WO, q_);
  std::vector<double> delta(whole_.nv_objects());
  return goal.only(whole_, object_)
             .error(whole_, submodel_.widen(q_), delta)
             .share_of(goal.tolerance) <= 0.7;
}

/// Lets it fall from a pose by exact steps, as onto a peg or a slope.
std::optional<Resting> Placer::settle(const Goal& goal, const Pose& X_WO) {
  constexpr int kMostSteps = 30;
  set_free_pose(model_, 1, X_WO, q_);
  for (int k = 0;
       k < kMostSteps && unheld_motion(q_, step_, solver_).share_of(rules::kUnheld) > 0.02; ++k) {
    if (step_.solution().status != StepStatus::kSolved) return std::nullopt;
    step_.next(q_);
    if (norm(free_pose(model_, 1, q_).p - X_WO.p) > radius_ + goal.tolerance_of(object_).position)
      return std::nullopt;
  }
  const Pose rest = free_pose(model_, 1, q_);
  return meets(goal, rest) ? drop(rest, rules::kPenetration) : std::nullopt;
}

/// The angle near this one, about the vertical, that leaves the most room.
double Placer::best_turn(const Pose& X_WO, double angle) {
  double most = room_at(turned(X_WO, up_, angle));
  for (int halvings = 0; halvings < 6 && most < kAmpleRoom / 3; ++halvings) {
    const double step = std::ldexp(0.13, -halvings);
    for (const double tried : {angle - step, angle + step}) {
      const double room = room_at(turned(X_WO, up_, tried));
      if (room <= most) continue;
      most = room;
      angle = tried;
    }
  }
  return angle;
}

Pose Placer::nearest(const Goal& goal, const Pose& X_WO) {
  set_free_pose(model_, 1, X_WO, q_);
  return free_pose(whole_, free_body_of(whole_, object_),
                   goal.nearest(whole_, submodel_.widen(q_)));
}

/// @param inner The part of the goal that the object is kept in as it turns.
void Placer::add_turns(const Goal& goal, const Goal& inner, const Pose& near,
                       std::vector<Resting>& found) {
  constexpr int kTurns = 16;
  const int first = whole_.bodies[free_body_of(whole_, object_)].iv;
  double reach = goal.tolerance_of(object_).position;
  for (int i = 0; i < 3; ++i) {
    const bool open = !goal.aimed[first + i] || goal.slack.contains(first + i);
    if (open && std::abs(up_[i]) > 0.5) reach = kInfinity;
  }
  const bool may_turn = !goal.aimed[first + 3];
  const Pose wanted = nearest(inner, near);
  const std::size_t before = found.size();
  // Where its height is open, it is tried from as high as it is, and then from well above.
  for (const double lift : {rules::kPenetration, 6 * radius_}) {
    for (int k = 0; k < (may_turn ? kTurns : 1); ++k) {
      const int eighths = (k + 1) / 2 * (k % 2 == 0 ? 1 : -1);
      const auto raised = [&](const Pose& X) { return Pose{X.R, X.p + lift * up_}; };
      const double angle = may_turn ? best_turn(raised(wanted), eighths * 2 * kPi / kTurns) : 0;
      const Pose X_WO = raised(may_turn ? nearest(inner, turned(wanted, up_, angle)) : wanted);
      std::optional<Resting> resting = drop(X_WO, reach + lift);
      if (!resting && k == 0 && room_at(X_WO) > -rules::kPenetration) resting = settle(goal, X_WO);
      if (resting && meets(goal, resting->X_WO)) found.push_back(*resting);
    }
    if (found.size() > before || std::isfinite(reach)) break;
  }
}

/// Goes round in a widening spiral from the nearest spot that is well inside the goal, so that
/// there is room for a gripper and for other objects.
void Placer::add_spots(const Goal& goal, Goal inner, std::vector<Resting>& found) {
  constexpr int kMostSeeds = 60;
  constexpr int kEnough = 3;
  constexpr double kGoldenAngle = 2.39996;  // [rad]
  constexpr double kFar = 100;              // [m]
  Goal innermost = inner;
  innermost.inset(whole_, object_, {radius_ + kAmpleRoom, 0});
  inner.inset(whole_, object_, {radius_ / 2, 0});
  const auto [x, y] = tangents(up_);
  const Pose first = nearest(innermost, start_);
  std::vector<Vec3> tried;
  for (int k = 0, roomy = 0; k < kMostSeeds && roomy < kEnough && !out_of_time(); ++k) {
    const double distance = (radius_ + kAmpleRoom / 2) * std::sqrt(k);
    const Vec3 seed =
        first.p + distance * (std::cos(k * kGoldenAngle) * x + std::sin(k * kGoldenAngle) * y);
    for (const double height : {-kFar, kFar}) {
      Pose X_WO = nearest(inner, {first.R, seed + height * up_});
      if (std::abs(dot(X_WO.p - seed, up_)) > kFar / 2) X_WO = nearest(inner, {first.R, seed});
      const auto is_near = [&](const Vec3& p) { return norm(p - X_WO.p) < radius_ / 2; };
      if (std::ranges::any_of(tried, is_near)) continue;
      tried.push_back(X_WO.p);
      const std::size_t before = found.size();
      if (room_at(X_WO) > -radius_ / 3) add_turns(goal, inner, X_WO, found);
      if (found.size() == before) continue;
      roomy += found[before].room >= kAmpleRoom / 2 ? 1 : 0;
      break;
    }
  }
}

std::vector<Resting> Placer::within(const Goal& whole_goal) {
  constexpr std::size_t kMostBoxes = 4;
  const Goal goal = whole_goal.only(whole_, object_);
  std::vector<Resting> found;
  if (!goal.leaves_choice(whole_, object_)) {
    add_turns(goal, goal, start_, found);
  } else if (goal.regions.empty()) {
    add_spots(goal, goal, found);
  } else {
    const std::vector<Extent>& boxes = goal.regions.front().boxes;
    for (const Extent& box : std::span(boxes).first(std::min(boxes.size(), kMostBoxes))) {
      Goal one = goal;
      one.regions.front().boxes = {box};
      add_spots(goal, std::move(one), found);
    }
  }
  // A fraction of a millimetre is no reason to turn it farther.
  const double ample = goal.leaves_choice(whole_, object_) ? kAmpleRoom : kAmpleRoom / 3;
  std::ranges::stable_sort(
      found, {}, [&](const Resting& r) { return -std::round(std::min(r.room, ample) / 5e-4); });
  return found;
}

std::vector<Resting> Placer::free_spots(const Vec3& near, int count, bool tumble, Random& random) {
  constexpr int kTriesEach = 12;
  const auto [x, y] = tangents(up_);
  std::vector<Resting> spots;
  for (int k = 0; k < kTriesEach * count && std::ssize(spots) < count; ++k) {
    const double distance =
        (0.02 + radius_) * (1 + 6.0 * k / (kTriesEach * count)) * random.uniform(0.5, 2.5);
    const double heading = random.uniform(0, 2 * kPi);
    Pose X_WO{start_.R, near + (distance * std::cos(heading)) * x +
                            (distance * std::sin(heading)) * y + radius_ * up_};
    if (tumble) {
      const Vec3 axis = X_WO.R.col(random.index(3));
      X_WO = turned(turned(X_WO, axis, kPi / 2 * random.index(4)), up_, random.uniform(-kPi, kPi));
    }
    const std::optional<Resting> resting = drop(X_WO, 0.3 + 4 * radius_);
    if (resting && resting->supports.empty() && resting->room >= kAmpleRoom)
      spots.push_back(*resting);
  }
  return spots;
}

std::vector<Resting> Placer::overhanging(const Pose& X_WO) {
  constexpr int kHeadings = 8;
  constexpr int kMostStrides = 80;
  const double stride = radius_ / 10;
  // Along its own axes, one straight push will do, so those are preferred.
  constexpr int kAslant = 3;  // Times as far as such a way counts.
  const Vec3 axis = std::abs(dot(X_WO.R.x, up_)) < 0.7 ? X_WO.R.x : X_WO.R.y;
  const Vec3 y = normalized(cross(up_, axis));
  const Vec3 x = cross(y, up_);
  std::vector<std::pair<int, Resting>> found;
  for (int h = 0; h < kHeadings; ++h) {
    const Vec3 heading =
        std::cos(2 * kPi * h / kHeadings) * x + std::sin(2 * kPi * h / kHeadings) * y;
    const auto slid = [&](double strides) {
      return Pose{X_WO.R, X_WO.p + (strides * stride) * heading};
    };
    int k = 1;
    while (k < kMostStrides && drop(slid(k), rules::kPenetration)) ++k;
    // It stopped at an edge, unless something is in the way.
    constexpr double kSafely = 2.5;  // [strides] Short of tipping.
    if (k == kMostStrides || room_at(slid(k)) < 0) continue;
    if (const auto resting = drop(slid(k - kSafely), rules::kPenetration))
      found.emplace_back(h % 2 == 0 ? k : kAslant * k, *resting);
  }
  std::ranges::stable_sort(found, {}, [](const auto& entry) { return entry.first; });
  std::vector<Resting> poses;
  poses.reserve(found.size());
  for (auto& [strides, resting] : found) poses.push_back(std::move(resting));
  return poses;
}

}  // namespace dexplan
