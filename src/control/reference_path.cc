#include "control/reference_path.h"

#include <algorithm>

#include "base/spans.h"
#include "model/kinematics.h"
#include "task/scene_data.h"
#include "trajectory/align.h"

namespace dexplan {

ReferencePath::ReferencePath(const Scene& scene, const Plan& plan)
    : model_(scene.data().model.get()) {
  constexpr double kTransitSpacing = 0.05;  // [s]
  constexpr double kMostPieces = 100;
  const PlanSampler sampler(scene, align(scene, plan));
  knots_.push_back({sampler.knots().front()});
  for (const PlanSample& knot : sampler.knots()) {
    const double begin = duration();
    if (knot.t == begin) continue;
    const bool in_contact = plan.segments[knot.segment].kind == SegmentKind::kContact;
    const double pieces =
        in_contact ? 1 : std::min(std::ceil((knot.t - begin) / kTransitSpacing), kMostPieces);
    for (int piece = 1; piece < pieces; ++piece)
      knots_.push_back({sampler.at(std::lerp(begin, knot.t, piece / pieces))});
    knots_.push_back({knot, in_contact});
  }
}

ReferencePath::Moment ReferencePath::moment(double time) const {
  const int last = static_cast<int>(knots_.size()) - 1;
  const int to =
      static_cast<int>(std::ranges::upper_bound(knots_, time, {}, &Knot::t) - knots_.begin());
  if (to == 0) return {};
  if (to > last) return {last, last, 0};
  return {to - 1, to, (time - knots_[to - 1].t) / (knots_[to].t - knots_[to - 1].t)};
}

void ReferencePath::sample(const Moment& moment, std::span<double> q) const {
  const auto from = as_span(knots_[moment.from].q);
  const auto to = as_span(knots_[moment.to].q);
  for (std::size_t i = 0; i < q.size(); ++i) q[i] = std::lerp(from[i], to[i], moment.share);
  for (const Body& body : model_->bodies) {
    if (body.joint != JointType::kFree) continue;
    const Quaternion first = quaternion_at(from, body.iq + 3);
    const Vec3 turn = to_rotation_vector(quaternion_at(to, body.iq + 3) * conjugate(first));
    set_quaternion(q, body.iq + 3, normalized(from_rotation_vector(moment.share * turn) * first));
  }
}

}  // namespace dexplan
