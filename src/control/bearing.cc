#include "control/bearing.h"

#include <algorithm>

#include "base/spans.h"
#include "grasp/pinch.h"
#include "model/kinematics.h"
#include "task/validity.h"

namespace dexplan {
namespace {

/// Finds what a touched object backs onto, and how far it would go to close its gaps to those.
void find_bracing(const Placement& placement, int body, Bearing& bearing) {
  constexpr double kAlike = 0.5;  // Cosine.
  const Model& model = placement.model();
  std::vector<Contact> contacts;
  placement.find_contacts(2 * rules::kGlide, contacts, Points::kNearest);
  std::ranges::sort(contacts, {}, &Contact::distance);
  Vec3 closing;
  std::vector<Vec3> closed;
  for (const Contact& contact : contacts) {
    const Vec3 into = -side_of(model, contact, body) * contact.normal;
    const auto is_alike = [&](const Vec3& other) { return dot(other, into) > kAlike; };
    if (!is_support(model, contact) || std::ranges::any_of(closed, is_alike)) continue;
    if (is_alike(bearing.inward) && contact.distance < rules::kGlide) bearing.braced = true;
    closing += (contact.distance - dot(closing, into)) * closed.emplace_back(into);
  }
  bearing.slack += dot(closing, bearing.inward);
}

/// A plan's forces are rough, so each becomes the median of itself and the next few.
void smooth_forces(std::vector<Bearing>& bearings) {
  std::vector<double> forces;
  for (std::size_t k = 0; k < bearings.size(); ++k) {
    constexpr std::size_t kAhead = 6;
    forces.resize(std::min(kAhead, bearings.size() - k));
    std::ranges::transform(std::span(bearings).subspan(k, forces.size()), forces.begin(),
                           &Bearing::force);
    std::ranges::sort(forces);
    bearings[k].force = forces[forces.size() / 2];
  }
}

/// Whether a free body neither rises nor tips.
bool stays_level(const Model& model, std::span<const ReferencePath::Knot> knots, int body) {
  constexpr double kMostRise = 0.005;  // [m]
  constexpr double kMostTilt = 0.1;    // [rad]
  std::vector<double> delta(model.nv_objects());
  const Vec3 up = up_of(model);
  return std::ranges::all_of(knots, [&](const ReferencePath::Knot& knot) {
    difference(model, as_span(knots.front().q), as_span(knot.q), delta);
    const double* moved = &delta[model.bodies[body].iv];
    return std::abs(dot({moved[0], moved[1], moved[2]}, up)) < kMostRise &&
           norm(cross({moved[3], moved[4], moved[5]}, up)) < kMostTilt;
  });
}

}  // namespace

Bearing Bearings::at(double time) const {
  const auto after = std::ranges::upper_bound(each, time, {}, &Bearing::time);
  if (after == each.begin()) return each.front();
  const Bearing& before = *(after - 1);
  if (after == each.end()) return before;
  const double share = (time - before.time) / (after->time - before.time);
  return {.time = time,
          .point = before.point + share * (after->point - before.point),
          .inward = normalized(before.inward + share * (after->inward - before.inward)),
          .friction = before.friction,
          .force = std::lerp(before.force, after->force, share),
          .slack = std::lerp(before.slack, after->slack, share),
          .braced = before.braced || after->braced};
}

Bearings find_bearings(Placement& placement, std::span<const ReferencePath::Knot> knots,
                       const Effector& effector, int body) {
  constexpr double kOneSided = 0.5;  // The length of the mean of its normals.
  constexpr double kTipped = 0.5;    // Sine.
  constexpr double kSideways = 0.7;  // Sine.
  const Model& model = placement.model();
  const Vec3 up = up_of(model);
  const int iq = model.bodies[body].iq + 3;
  const Quaternion last = quaternion_at(as_span(knots.back().q), iq);
  const Quaternion turn = last * conjugate(quaternion_at(as_span(knots.front().q), iq));
  Bearings found;
  if (const Vec3 axis = cross(up, to_matrix(turn) * up); norm(axis) > kTipped)
    found.tipping = normalized(axis);

  std::vector<double> q;
  Vector efforts = Vector::Zero(model.nu());
  for (const ReferencePath::Knot& knot : knots) {
    q.assign(knot.q.begin(), knot.q.end());
    if (norm(found.tipping) > 0) {
      // In the plan it may sway from one floating corner to another, which it is not meant to.
      const double left =
          dot(to_rotation_vector(quaternion_at(q, iq) * conjugate(last)), found.tipping);
      set_quaternion(q, iq, from_rotation_vector(left * found.tipping) * last);
    }
    placement.set(q);
    const EffectorTouch touch = touch_at(placement, effector);
    if (touch.body != body || norm(touch.inward) < kOneSided) continue;
    for (const int j : effector.arm)
      efforts[j] = model.actuation[j].force(knot.u[j], knot.q[model.driven(j).iq]);
    const Vec3 inward = normalized(touch.inward);
    const Vec3 force = force_at(model, q, placement.X_WB(), effector, touch.point, efforts);
    found.each.push_back(
        {knot.t, touch.point, inward, touch.friction, dot(force, inward), touch.distance});
    find_bracing(placement, body, found.each.back());
  }
  smooth_forces(found.each);
  found.braces =
      2 * std::ranges::count(found.each, true, &Bearing::braced) > std::ssize(found.each);
  found.slides = !found.each.empty() && !found.braces && stays_level(model, knots, body) &&
                 std::ranges::all_of(found.each, [&](const Bearing& bearing) {
                   return norm(cross(bearing.inward, up)) > kSideways;
                 });
  return found;
}

}  // namespace dexplan
