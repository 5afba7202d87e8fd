#include "control/engagement.h"

#include <algorithm>

#include "base/spans.h"
#include "model/placement.h"

namespace dexplan {
namespace {

bool hangs_from(const Model& model, int body, int ancestor) {
  while (body > ancestor) body = model.bodies[body].parent;
  return body == ancestor;
}

/// What an effector touches at one configuration.
struct Touch {
  int body = 0;  ///< Of an object; 0 for none.
  bool pinched = false;
};

Touch touch_at(const Placement& placement, const Effector& effector) {
  constexpr double kTouching = 1.5e-3;  // [m] What slides in the model floats a little.
  constexpr double kSquare = 0.7;       // Cosine.
  const Model& model = placement.model();
  std::vector<Contact> contacts;
  placement.find_contacts(kTouching, contacts, Points::kNearest);
  Touch touch;
  Range facing;
  for (const Contact& contact : contacts) {
    if (!is_grasp_contact(model, contact)) continue;
    auto [object, robot] = model.pairs[contact.pair].geoms();
    const double side = object_side(model, contact);
    if (side < 0) std::swap(object, robot);
    if (!hangs_from(model, model.geoms[robot].body, effector.body)) continue;
    if (touch.body == 0) touch.body = model.geoms[object].body;
    if (!effector.gripper || touch.body != model.geoms[object].body) continue;
    const double cosine =
        side * dot(contact.normal, placement.X_WB()[effector.body].R * effector.gripper->closing);
    facing = {std::min(facing.lower, cosine), std::max(facing.upper, cosine)};
  }
  touch.pinched = facing.lower < -kSquare && facing.upper > kSquare;
  return touch;
}

std::optional<Engagement> engagement_in(Placement& placement,
                                        std::span<const ReferencePath::Knot> knots,
                                        const Effector& effector) {
  constexpr double kStill = 3e-4;  // [m], and ten times that in radians.
  constexpr int kLooks = 12;
  std::vector<Pose> poses;
  for (const ReferencePath::Knot& knot : knots) {
    placement.set(as_span(knot.q));
    poses.push_back(placement.X_WB()[effector.body]);
  }
  const auto is_at = [&](int k, const Pose& pose) {
    return norm(poses[k] * effector.tip - pose * effector.tip) < kStill &&
           norm(poses[k].R.x - pose.R.x) + norm(poses[k].R.y - pose.R.y) < 10 * kStill;
  };
  int first = 0;
  int last = static_cast<int>(knots.size()) - 1;
  while (first < last && is_at(first + 1, poses.front())) ++first;
  while (last > first && is_at(last - 1, poses.back())) --last;

  Engagement found{.begin = knots.front().t,
                   .sets_off = knots[first].t,
                   .arrives = knots[last].t,
                   .end = knots.back().t,
                   .first_tip = poses.front() * effector.tip,
                   .last_tip = poses.back() * effector.tip,
                   .pinched = first < last};
  for (int k = first; k < last; k += 1 + (last - first) / kLooks) {
    placement.set(as_span(knots[k].q));
    const Touch touch = touch_at(placement, effector);
    if (found.body == 0) found.body = touch.body;
    found.pinched = found.pinched && touch.pinched && touch.body == found.body;
  }
  if (found.body == 0) return std::nullopt;
  found.carried = found.pinched && placement.model().bodies[found.body].joint == JointType::kFree;
  return found;
}

}  // namespace

std::vector<Effector> find_effectors(const Model& model, std::span<const double> q) {
  std::vector<Effector> effectors;
  for (const Gripper& gripper : find_grippers(model, q)) {
    effectors.push_back(
        {gripper.palm(model), gripper.at_gap(gripper.widest() / 2).middle, gripper.arm, gripper});
  }
  // From the tips inward, so that a link which carries an effector is none itself.
  for (auto cluster = model.clusters.rbegin(); cluster != model.clusters.rend(); ++cluster) {
    const auto is_related = [&](const Effector& other) {
      return hangs_from(model, cluster->body, other.body) ||
             hangs_from(model, other.body, cluster->body);
    };
    if (model.role(cluster->body) != Role::kRobot || std::ranges::any_of(effectors, is_related))
      continue;
    Effector effector{.body = cluster->body, .tip = cluster->centre};
    for (int b = cluster->body; b > 0; b = model.bodies[b].parent) {
      const int j = model.bodies[b].iv - model.nv_objects();
      if (j >= 0 && std::ranges::count(effector.arm, j) == 0) effector.arm.push_back(j);
    }
    effectors.push_back(std::move(effector));
  }
  return effectors;
}

std::vector<Engagement> find_engagements(const Model& model, const ReferencePath& path,
                                         const Effector& effector) {
  const std::span knots(path.knots());
  Placement placement(model);
  std::vector<Engagement> engagements;
  for (std::size_t first = 0, last = 1; last < knots.size(); ++last) {
    if (!knots[last].in_contact) {
      first = last;
    } else if (last + 1 == knots.size() || !knots[last + 1].in_contact) {
      if (const auto found =
              engagement_in(placement, knots.subspan(first, last - first + 1), effector))
        engagements.push_back(*found);
    }
  }
  return engagements;
}

}  // namespace dexplan
