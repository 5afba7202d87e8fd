#include "control/engagement.h"

#include <algorithm>

#include "base/spans.h"
#include "model/placement.h"

namespace dexplan {
namespace {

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
    const EffectorTouch touch = touch_at(placement, effector);
    if (found.body == 0) found.body = touch.body;
    found.pinched = found.pinched && touch.pinched && touch.body == found.body;
  }
  if (found.body == 0) return std::nullopt;
  const bool is_free = placement.model().bodies[found.body].joint == JointType::kFree;
  found.carried = found.pinched && is_free;
  if (is_free && !found.pinched)
    found.bearings =
        find_bearings(placement, knots.subspan(first, last - first + 1), effector, found.body);
  return found;
}

}  // namespace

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
