#include "planning/rearrange/strokes.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "grasp/pinch.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

/// Samples a motion with short strides at its ends, for a gentle start and stop.
void add_strides(const std::function<Pose(double)>& motion, double length, double stride,
                 std::vector<Pose>& shifts) {
  const int count = std::max(3, static_cast<int>(std::ceil(kPi / 2 * length / stride)));
  for (int k = shifts.empty() ? 0 : 1; k <= count; ++k)
    shifts.push_back(motion((1 - std::cos(kPi * k / count)) / 2));
}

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

}  // namespace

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
  constexpr double kStride = 0.006;       // [m] Of the look to either side.
  constexpr double kFlat = 0.9;           // Cosine.
  constexpr double kLeastHeight = 0.012;  // [m]
  constexpr double kRiskCost = 0.15;      // [m]
  const double length = norm(arc.shift);
  if (length < 1e-4) return std::nullopt;
  const Vec3 heading = arc.shift / length;
  const double height = std::min(0.55 * (top_ - floor_), std::max(kLeastHeight, 0.3 * gyration_));
  const Vec3 through = centre_ + (floor_ + height - dot(centre_, up_)) * up_ +
                       (gyration_ * gyration_ * arc.turn / length) * cross(heading, up_);
  const std::optional<ObjectSurface::Spot> spot = surface_.entry(through, heading);
  if (!spot || std::abs(dot(spot->normal, up_)) > 0.5) return std::nullopt;
  const Vec3 inward = -normalized(spot->normal - dot(spot->normal, up_) * up_);
  const double slant = std::acos(std::min(1.0, dot(inward, heading))) / std::atan(0.6 * grip);
  if (slant > 1) return std::nullopt;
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
  const double risk = slant * slant + std::max(0.0, 1 - std::min(left, right) / (0.3 * gyration_));
  return Push{arc,
              {.gripper = &gripper,
               .point = spot->point + ((left - right) / 2) * across,
               .inward = inward,
               .gap = gap,
               .tilts = {0.2, 0, 0.6, 1.1, 1.45},
               .turning_force = (friction_ * weight_) * heading},
              length + kRiskCost * risk};
}

StrokePlanner::Arc StrokePlanner::draw_arc(double length, Random& random) const {
  const double travel = length * random.uniform(0.03, 1);
  const double beside = random.chance(0.2) ? 0 : random.uniform(-1, 1) * gyration_;
  return {axis_angle(up_, random.uniform(-kPi, kPi)) * (travel * tangents(up_)[0]),
          std::clamp(travel * beside / (gyration_ * gyration_), -0.9 * kPi, 0.9 * kPi)};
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

std::vector<Stroke> StrokePlanner::pushes(const Gripper& gripper, std::span<const Pose> goals,
                                          Random& random) {
  constexpr int kDraws = 2500;
  constexpr std::size_t kMostStrokes = 8;
  constexpr int kMostChecks = 60;
  constexpr double kStrokeCost = 0.25;  // [m]
  if (goals.empty() || gyration_ < 1e-3) return {};
  const double grip = grip_of(gripper);
  std::vector<std::pair<double, std::vector<Push>>> series;
  for (int k = 0; k < kDraws; ++k) {
    const Pose wanted = goals[k % goals.size()] * inverse(placer_.start());
    const double span = norm(wanted * centre_ - centre_) + 2 * gyration_;
    std::vector<Push> steps;
    Pose made;
    double cost = 0;
    const auto add = [&](const Arc& arc) {
      const std::optional<Push> push = push_for(gripper, arc, grip);
      if (!push) return false;
      cost += steps.emplace_back(*push).cost + kStrokeCost;
      made = made * along(arc, 1);
      return true;
    };
    const int drawn = k < std::ssize(goals) ? 0 : (2 * k < kDraws ? 1 : 2);
    for (int tries = 0; std::ssize(steps) < drawn && tries < 4 * drawn; ++tries)
      add(draw_arc(span * random.uniform(0.2, 1), random));
    if (add(arc_of(inverse(made) * wanted))) series.emplace_back(cost, std::move(steps));
  }
  std::ranges::stable_sort(series, {}, [](const auto& entry) { return entry.first; });
  std::vector<Stroke> strokes;
  for (int checks = 0; const auto& [cost, steps] : series) {
    // What fails with one push is likely to with another much like it.
    const Push& first = steps.front();
    const auto alike = [&](const Stroke& s) {
      return dot(s.touches[0].inward, first.touch.inward) > 0.9;
    };
    if (std::ranges::count_if(strokes, alike) >= 3) continue;
    if (strokes.size() == kMostStrokes || ++checks > kMostChecks) break;
    Pose made;
    if (!std::ranges::all_of(steps, [&](const Push& push) {
          return is_supported(std::exchange(made, made * along(push.arc, 1)), push.arc);
        }))
      continue;
    Stroke& stroke = strokes.emplace_back(Stroke{{first.touch}, {}});
    add_strides([&](double share) { return along(first.arc, share); },
                norm(first.arc.shift) + std::abs(first.arc.turn) * placer_.radius(),
                sliding_stride(friction_), stroke.shifts);
  }
  return strokes;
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

std::vector<Stroke> StrokePlanner::pivots(const Gripper& gripper, const Pose& X_WO) {
  constexpr double kLifting = 0.2;   // [rad]
  constexpr double kMostAngle = 2;   // [rad]
  constexpr double kFarthest = 0.3;  // [m] To a wall.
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
    if (walled)
      add_strides([&](double s) { return Pose{{}, (s * slid) * ahead}; }, slid, stride, shifts);
    add_strides([&](double s) { return tipped(ahead, s * angle, front, walled); },
                angle * 1.5 * placer_.radius(), stride, shifts);
    if (!walled && !std::ranges::all_of(shifts, [&](const Pose& X) { return is_free(X); }))
      continue;
    // One fingertip, since two twist it as soon as they bear unevenly. It presses hard to lift the
    // near end by friction, and then less, or the object would hang from the wall and later drop.
    for (const double least : walled ? std::vector{0.6, 0.45, 0.8} : std::vector{0.0}) {
      for (const double share : {0.87, 0.7}) {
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
          const double share_of_weight = least + (1 - least) * std::exp(-tipped_by / kLifting);
          touch.pressures.push_back(share_of_weight * weight_ / grip_of(gripper));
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
