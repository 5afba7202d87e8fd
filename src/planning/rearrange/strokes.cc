#include "planning/rearrange/strokes.h"

#include <algorithm>
#include <functional>
#include <map>
#include <utility>

#include "grasp/pinch.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

/// [m] The longest stride in which a contact that slides stays within the rule on gliding.
double sliding_stride(double friction) { return 0.85 * allowed::kGlide / std::max(friction, 0.4); }

/// [m] The widest gap at which a gripper's two tips make a pair of fingers to push with.
double widest_level_gap(const Gripper& gripper) {
  constexpr double kLevel = 0.006;  // [m]
  double gap = 0;
  for (const Gripper::Opening& opening : gripper.stroke)
    gap = opening.stagger < kLevel ? opening.gap : gap;
  return std::min(gap, 0.8 * gripper.widest());
}

/// [m] Of one push. What slides also chatters, and then creeps along the fingers whatever their
/// friction, so a push should be square to its side.
/// @param slant [rad] From square.
/// @param risk 1 for fingers that bear on the very edge.
double cost_of(double length, double slant, double risk) {
  constexpr double kStrokeCost = 0.25;  // [m]
  constexpr double kRiskCost = 0.15;    // [m]
  constexpr double kCreep = 0.01;       // [m] That counts as such a risk.
  return kStrokeCost + length + kRiskCost * (risk + length * std::tan(slant) / kCreep);
}

}  // namespace

void add_strides(const std::function<Pose(double)>& motion, double length, double stride,
                 std::vector<Pose>& shifts) {
  const int count = std::max(3, static_cast<int>(std::ceil(kPi / 2 * length / stride)));
  for (int k = shifts.empty() ? 0 : 1; k <= count; ++k)
    shifts.push_back(motion((1 - std::cos(kPi * k / count)) / 2));
}

StrokePlanner::StrokePlanner(const Model& whole, std::span<const double> q, int object)
    : whole_(whole),
      object_(object),
      up_(up_of(whole)),
      placer_(whole, q, object),
      scene_(whole),
      surface_(scene_, object) {
  scene_.set(q);
  const int body = free_body_of(whole, object);
  centre_ = scene_.X_WB()[body] * whole.bodies[body].inertia.centre;
  weight_ = whole.bodies[body].inertia.mass * norm(whole.dynamics.gravity);
  floor_ = dot(surface_.extreme(-up_), up_);
  top_ = dot(surface_.extreme(up_), up_);
  std::vector<Contact> contacts;
  scene_.find_contacts(rules::kGlide, contacts);
  int count = 0;
  for (const Contact& contact : contacts) {
    const auto [a, b] = whole.pairs[contact.pair].geoms();
    if ((whole.geoms[a].body != body && whole.geoms[b].body != body) ||
        dot(contact.point, up_) > floor_ + rules::kGlide)
      continue;
    friction_ = std::max(friction_, pair_friction(whole, contact.pair));
    gyration_ += squared_norm(cross(contact.point - centre_, up_));
    ++count;
  }
  gyration_ = count > 0 ? std::sqrt(gyration_ / count) : 0;
}

double StrokePlanner::tipping_angle(const Pose& X_WO) const {
  const Vec3 rising = placer_.start().R * transpose_times(X_WO.R, up_);
  return std::acos(std::clamp(dot(rising, up_), -1.0, 1.0));
}

double StrokePlanner::grip_of(const Gripper& gripper) const {
  return pad_friction(whole_, gripper, object_);
}

Pose StrokePlanner::along(const Arc& arc, double share) const {
  const double half = share * arc.turn / 2;
  const double chord = std::abs(half) > 1e-6 ? std::sin(half) / half : 1;
  const Mat3 R = axis_angle(up_, 2 * half);
  return {R, centre_ + (share * chord) * (axis_angle(up_, half) * arc.shift) - R * centre_};
}

StrokePlanner::Arc StrokePlanner::arc_of(const Pose& shift) const {
  const double half = dot(to_rotation_vector(to_quaternion(shift.R)), up_) / 2;
  const double chord = std::abs(half) > 1e-6 ? std::sin(half) / half : 1;
  const Vec3 moved = shift * centre_ - centre_;
  return {axis_angle(up_, -half) * (moved - dot(moved, up_) * up_) / chord, 2 * half};
}

/// The support's friction is taken to have an ellipsoid for its limit surface. The force is then
/// along the centre's motion, on a line as far beside the centre as the arc is curved.
std::optional<StrokePlanner::Push> StrokePlanner::push_for(const Gripper& gripper, const Arc& arc,
                                                           double grip) const {
  constexpr double kStride = 0.006;  // [m] Of the look to either side.
  constexpr double kFlat = 0.9;      // Cosine.
  constexpr double kSpeed = 0.08;  // [m/s] Any faster, and a stiff finger may flick a light object.
  constexpr double kLeastHeight = 0.012;  // [m]
  const double length = norm(arc.shift);
  if (length < 1e-4) return std::nullopt;
  const Vec3 heading = arc.shift / length;
  const double height = std::min(0.55 * (top_ - floor_), std::max(kLeastHeight, 0.3 * gyration_));
  const Vec3 through = centre_ + (floor_ + height - dot(centre_, up_)) * up_ +
                       (gyration_ * gyration_ * arc.turn / length) * cross(heading, up_);
  const std::optional<ObjectSurface::Spot> spot = surface_.entry(through, heading);
  if (!spot || std::abs(dot(spot->normal, up_)) > 0.5) return std::nullopt;
  const Vec3 inward = -normalized(spot->normal - dot(spot->normal, up_) * up_);
  const double slant = std::acos(std::min(1.0, dot(inward, heading)));
  if (slant > std::atan(0.6 * grip)) return std::nullopt;
  const Vec3 across = cross(up_, inward);
  const double widest = widest_level_gap(gripper);
  const auto width_to = [&](double side) {
    double width = 0;
    while (width < widest / 2 + kStride) {
      const auto next = surface_.entry(spot->point + (side * (width + kStride)) * across, inward);
      if (!next || dot(next->normal, spot->normal) < kFlat) break;
      width += kStride;
    }
    return width;
  };
  const double left = width_to(1);
  const double right = width_to(-1);
  if (std::min(left, right) < kStride) return std::nullopt;
  const double gap = std::min(std::max(left + right - 3 * kStride, kStride), widest);
  const double cramped = std::max(0.0, 1 - std::min(left, right) / (0.3 * gyration_));
  return Push{arc,
              {.gripper = &gripper,
               .point = spot->point + ((left - right) / 2) * across,
               .inward = inward,
               .gap = gap,
               .tilts = {0.2, 0, 0.6, 1.1, 1.45},
               .speed = kSpeed,
               .turning_force = (friction_ * weight_) * heading},
              cost_of(length, slant, cramped)};
}

/// The level ways into its sides, one for each of some headings through its centre.
std::vector<Vec3> StrokePlanner::sides() const {
  constexpr int kHeadings = 24;
  std::vector<Vec3> found;
  for (int k = 0; k < kHeadings; ++k) {
    const Vec3 heading = axis_angle(up_, 2 * kPi * k / kHeadings) * tangents(up_)[0];
    const auto spot = surface_.entry(centre_, heading);
    const bool upright = spot && std::abs(dot(spot->normal, up_)) < 0.5;
    const Vec3 inward = upright ? normalized(dot(spot->normal, up_) * up_ - spot->normal) : heading;
    if (found.empty() || dot(inward, found.back()) < 0.999) found.push_back(inward);
  }
  return found;
}

/// Most go square to a side.
StrokePlanner::Arc StrokePlanner::draw_arc(double length, std::span<const Vec3> sides,
                                           Random& random) const {
  constexpr double kMostSlant = 0.4;  // [rad]
  const double travel = length * random.uniform(0.03, 1);
  const double beside = random.chance(0.2) ? 0 : random.uniform(-1, 1) * gyration_;
  const double slant = random.chance(0.8) ? 0 : random.uniform(-kMostSlant, kMostSlant);
  return {travel * (axis_angle(up_, slant) * sides[random.bits() % sides.size()]),
          std::clamp(travel * beside / (gyration_ * gyration_), -0.9 * kPi, 0.9 * kPi)};
}

/// [m] About what push_for() would find, without a look at the surface.
double StrokePlanner::rough_cost(const Arc& arc, std::span<const Vec3> sides) const {
  const double length = norm(arc.shift) + 1e-9;
  double ahead = 1e-9;
  for (const Vec3& side : sides) ahead = std::max(ahead, dot(side, arc.shift));
  const double beside = gyration_ * std::abs(arc.turn) / length;
  return cost_of(length, std::acos(std::min(1.0, ahead / length)), std::pow(beside / 0.6, 4));
}

/// Series of up to three pushes to any of some poses, cheapest first.
std::vector<std::vector<StrokePlanner::Push>> StrokePlanner::series(const Gripper& gripper,
                                                                    std::span<const Pose> goals,
                                                                    Random& random) const {
  constexpr int kDraws = 6000;
  constexpr int kMostLooks = 1500;
  constexpr int kMostAlike = 4;
  constexpr std::size_t kEnough = 80;
  const std::vector<Vec3> ways = sides();
  std::vector<std::pair<double, std::vector<Arc>>> drawn;
  for (int k = 0; k < kDraws; ++k) {
    const Pose wanted = goals[k % goals.size()] * inverse(placer_.start());
    const double span = norm(wanted * centre_ - centre_) + 2 * gyration_;
    auto& [cost, arcs] = drawn.emplace_back();
    Pose made;
    for (int more = k < std::ssize(goals) ? 0 : (2 * k < kDraws ? 1 : 2); more > 0; --more)
      made =
          made * along(arcs.emplace_back(draw_arc(span * random.uniform(0.2, 1), ways, random)), 1);
    arcs.push_back(arc_of(inverse(made) * wanted));
    for (const Arc& arc : arcs) cost += rough_cost(arc, ways);
  }
  std::ranges::stable_sort(drawn, {}, [](const auto& entry) { return entry.first; });
  const double grip = grip_of(gripper);
  std::vector<std::vector<Push>> found;
  std::map<std::vector<int>, int> counts;
  for (int k = 0, looks = 0; k < kDraws && looks < kMostLooks && found.size() < kEnough; ++k) {
    // What fails with one series is likely to with another on the same sides.
    std::vector<int> kind;
    for (const Arc& arc : drawn[k].second) {
      const double bearing =
          std::atan2(dot(cross(ways[0], arc.shift), up_), dot(ways[0], arc.shift));
      kind.push_back(static_cast<int>(std::lround(bearing / (kPi / 2)) + 4) % 4);
    }
    if (counts[kind] == kMostAlike) continue;
    ++looks;
    std::vector<Push> steps;
    for (const Arc& arc : drawn[k].second) {
      const std::optional<Push> push = push_for(gripper, arc, grip);
      if (!push) break;
      steps.push_back(*push);
    }
    if (steps.size() < drawn[k].second.size()) continue;
    found.push_back(std::move(steps));
    ++counts[kind];
  }
  std::ranges::stable_sort(found, {}, [](const std::vector<Push>& steps) {
    double cost = 0;
    for (const Push& push : steps) cost += push.cost;
    return cost;
  });
  return found;
}

bool StrokePlanner::is_free(const Pose& shift) {
  return placer_.room_at(shift * placer_.start()) > -allowed::kPenetration / 2;
}

bool StrokePlanner::is_supported(const Pose& before, const Arc& arc) {
  const int count = 1 + static_cast<int>(3 * norm(arc.shift) / placer_.radius());
  for (int k = 1; k <= count; ++k) {
    if (!placer_.drop(before * along(arc, 1.0 * k / count) * placer_.start(), rules::kGlide))
      return false;
  }
  return true;
}

Stroke StrokePlanner::stroke_of(const Push& push, const Pose& before) const {
  Stroke stroke{{push.touch}, {}};
  Touch& touch = stroke.touches.front();
  touch.point = before * touch.point;
  touch.inward = before.R * touch.inward;
  touch.turning_force = before.R * touch.turning_force;
  add_strides([&](double share) { return before * along(push.arc, share) * inverse(before); },
              norm(push.arc.shift) + std::abs(push.arc.turn) * placer_.radius(),
              sliding_stride(friction_), stroke.shifts);
  return stroke;
}

bool StrokePlanner::push(const Gripper& gripper, std::span<const Pose> goals, Random& random,
                         const Reaches& reaches, const Tries& tries) {
  constexpr int kMostTries = 8;
  if (goals.empty() || gyration_ < 1e-3) return false;
  for (int tried = 0; const std::vector<Push>& steps : series(gripper, goals, random)) {
    Pose made;
    const auto serves = [&](const Push& push) {
      const Pose before = std::exchange(made, made * along(push.arc, 1));
      return reaches(before * placer_.start(), stroke_of(push, before)) &&
             is_supported(before, push.arc);
    };
    if (!std::ranges::all_of(steps, serves)) continue;
    if (tries(stroke_of(steps.front(), {}))) return true;
    if (++tried == kMostTries) break;
  }
  return false;
}

/// The displacement that tips it toward `ahead` with its lowest point on the floor. That point
/// stays where it is, or else the foremost stays at a wall.
/// @param front [m] Along `ahead`, of whichever stays.
Pose StrokePlanner::tipped(const Vec3& ahead, double angle, double front, bool walled) const {
  const Mat3 R = axis_angle(cross(up_, ahead), angle);
  const Vec3 lowest = R * surface_.extreme(transpose_times(R, 1e-3 * ahead - up_));
  const Vec3 foremost = R * surface_.extreme(transpose_times(R, ahead));
  const Vec3 edge = R * surface_.extreme(0.05 * ahead - up_);
  return {R, (floor_ - dot(lowest, up_)) * up_ +
                 (front - dot(walled ? foremost : edge, ahead)) * ahead};
}

/// Where it touches a wall after a shift, and the turn [rad] about there that makes it face the
/// wall.
std::pair<Vec3, double> StrokePlanner::squaring(const Pose& shift, const Vec3& ahead) const {
  constexpr double kFacing = 0.8;  // Cosine.
  const int body = free_body_of(whole_, object_);
  Configuration q(scene_.q().begin(), scene_.q().end());
  set_free_pose(whole_, body, shift * placer_.start(), q);
  Placement there(whole_);
  there.set(q);
  std::vector<Contact> contacts;
  there.find_contacts(rules::kGlide, contacts);
  std::ranges::sort(contacts, {}, &Contact::distance);
  for (const Contact& contact : contacts) {
    const Vec3 into = -side_of(whole_, contact, body) * contact.normal;
    if (is_support(whole_, contact) && dot(into, ahead) > kFacing)
      return {contact.point, std::asin(dot(cross(ahead, into), up_))};
  }
  return {};
}

std::vector<Stroke> StrokePlanner::pivots(const Gripper& gripper, const Pose& X_WO) {
  constexpr double kLifting = 0.08;    // [rad]
  constexpr double kFirstPress = 1.5;  // Of its weight, over the finger's friction.
  constexpr double kSlip = 0.06;       // Of its radius.
  constexpr double kMostAngle = 2;     // [rad]
  constexpr double kFarthest = 0.3;    // [m] To a wall.
  const double angle = tipping_angle(X_WO);
  if (angle > kMostAngle) return {};
  const Vec3 rising = placer_.start().R * transpose_times(X_WO.R, up_);
  const Vec3 ahead = -normalized(rising - dot(rising, up_) * up_);
  double slid = 0;
  while (slid < kFarthest) {
    const double room = placer_.room_at(Pose{{}, slid * ahead} * placer_.start());
    slid += std::max(room, 0.0);
    if (room <= 1e-4) break;
  }
  const double stride = sliding_stride(friction_);
  std::vector<Stroke> strokes;
  for (const bool walled : {true, false}) {
    if (walled && slid >= kFarthest) continue;
    const double front = walled ? dot(surface_.extreme(ahead), ahead) + slid
                                : dot(surface_.extreme(0.05 * ahead - up_), ahead);
    std::vector<Pose> shifts;
    Pose square;
    if (walled) {
      const Pose there{{}, slid * ahead};
      add_strides([&](double s) { return Pose{{}, s * there.p}; }, slid, stride, shifts);
      const auto [corner, turn] = squaring(there, ahead);
      const auto about_corner = [&](double s) {
        const Mat3 R = axis_angle(up_, s * turn);
        return Pose{R, corner - R * corner};
      };
      add_strides([&](double s) { return about_corner(s) * there; },
                  std::abs(turn) * 2 * placer_.radius(), stride, shifts);
      square = about_corner(1);
    }
    const std::size_t tipping_from = shifts.size();
    add_strides([&](double s) { return square * tipped(ahead, s * angle, front, walled); },
                angle * 1.5 * placer_.radius(), stride, shifts);
    // The finger slips a little on the way, and so has to go a little farther.
    const Pose upright = shifts.back();
    const Vec3 beyond = (walled ? kSlip * placer_.radius() : 0) * (square.R * ahead);
    if (walled)
      add_strides(
          [&](double s) {
            return Pose{{}, s * beyond} * upright;
          },
          norm(beyond), stride, shifts);
    if (!walled && !std::ranges::all_of(shifts, [&](const Pose& X) { return is_free(X); }))
      continue;
    // One fingertip, since two twist it as soon as they bear unevenly. It presses hard to start the
    // near end up by friction, and then less, or the object would hang from the wall and later
    // drop.
    for (const double least : walled ? std::vector{0.7, 0.85} : std::vector{0.0}) {
      for (const double share : {0.86, 0.7}) {
        const double height = std::lerp(floor_, top_, share);
        const auto spot = surface_.entry(centre_ + (height - dot(centre_, up_)) * up_, ahead);
        if (!spot) continue;
        Touch touch{.gripper = &gripper,
                    .point = spot->point,
                    .inward = ahead,

                    .tilts = {0.3, 0, 0.6, 1.0},
                    .turns = false,
                    .turning_force = weight_ * (0.5 * ahead + 0.3 * up_)};
        for (std::size_t k = 0; k < shifts.size() && walled; ++k) {
          const double tipped_by = std::acos(std::min(1.0, dot(shifts[k].R * up_, up_)));
          const double share_of_weight =
              least + (kFirstPress - least) * std::exp(-tipped_by / kLifting);
          touch.pressures.push_back(
              k < tipping_from ? 0 : share_of_weight * weight_ / grip_of(gripper));
        }
        strokes.push_back({{std::move(touch)}, shifts});
      }
    }
  }
  return strokes;
}

std::vector<Stroke> StrokePlanner::squeezes(const Gripper& first, const Gripper& second,
                                            const Pose& X_WO) {
  constexpr double kMargin = 2.5;
  constexpr double kStride = 0.004;  // [m]
  constexpr double kRoom = 0.02;     // [m]
  const Pose wanted = X_WO * inverse(placer_.start());
  const Vec3 way = wanted * centre_ - centre_;
  const double climb = dot(way, up_);
  const double turn = dot(to_rotation_vector(to_quaternion(wanted.R)), up_);
  std::vector<Pose> shifts;
  for (int doublings = 0; doublings < 5 && shifts.empty(); ++doublings) {
    // Up, across and down, each begun before the last has ended.
    const double rise = std::max(climb, 0.0) + std::ldexp(kRoom, doublings);
    const auto ramp = [](double s, double from, double to) {
      return (1 - std::cos(kPi * std::clamp((s - from) / (to - from), 0.0, 1.0))) / 2;
    };
    const auto motion = [&](double s) {
      const double across = ramp(s, 0.25, 0.8);
      const Mat3 R = axis_angle(up_, across * turn);
      const double height = rise * ramp(s, 0, 0.4) - (rise - climb) * ramp(s, 0.7, 1);
      return Pose{R, centre_ + across * (way - climb * up_) + height * up_ - R * centre_};
    };
    const int count = static_cast<int>(2 * (norm(way) + 2 * rise) / kStride);
    for (int k = 0; k <= count; ++k) shifts.push_back(motion(1.0 * k / count));
    if (!std::ranges::all_of(shifts, [&](const Pose& X) { return is_free(X); })) shifts.clear();
  }
  // The first hand pushes toward the second, along the axis of the object that is nearest to that.
  const Vec3 toward = scene_.X_WB()[second.palm(whole_)].p - scene_.X_WB()[first.palm(whole_)].p;
  std::vector<Vec3> axes;
  for (int i = 0; i < 3 && !shifts.empty(); ++i) {
    const Vec3 axis = scene_.X_WG()[surface_.geoms().front()].R.col(i);
    if (std::abs(dot(axis, up_)) < 0.1)
      axes.push_back(std::copysign(1.0, dot(axis, toward)) * axis);
  }
  std::ranges::sort(axes, {}, [&](const Vec3& axis) { return -dot(axis, toward); });
  const double press = kMargin * weight_ / (2 * std::min(grip_of(first), grip_of(second)) + 1e-9);
  std::vector<Stroke> strokes;
  for (const Vec3& axis : axes) {
    // Above the centre of mass, it hangs upright.
    const Vec3 through = centre_ + 0.3 * (top_ - dot(centre_, up_)) * up_;
    const auto near = surface_.entry(through, axis);
    const auto far = surface_.entry(through, -axis);
    if (!near || !far) continue;
    const auto touch = [&](const Gripper& gripper, const Vec3& point, const Vec3& inward) {
      return Touch{.gripper = &gripper,
                   .point = point,
                   .inward = inward,
                   .gap = std::min(widest_level_gap(gripper), gyration_ / 2),
                   .tilts = {1.3, 1.0, 0.6, 0.2},
                   .turning_force = press * inward,
                   .steady_force = (weight_ / 2) * up_};
    };
    strokes.push_back(
        {{touch(first, near->point, axis), touch(second, far->point, -axis)}, shifts});
  }
  return strokes;
}

}  // namespace dexplan
