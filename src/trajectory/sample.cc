#include "trajectory/sample.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/spans.h"
#include "model/kinematics.h"
#include "task/scene_data.h"

namespace dexplan {

PlanSampler::PlanSampler(const Scene& scene, const Plan& plan) : model_(scene.data().model) {
  // The start stands before the first segment, to give it a last command.
  const Vector start = scene.start();
  knots_.push_back({.q = start, .u = start.tail(model_->nu())});
  for (int s = 0; s < std::ssize(plan.segments); ++s) append(plan.segments[s], s);
  if (knots_.size() > 1) knots_.erase(knots_.begin());
}

void PlanSampler::append(const Segment& segment, int index) {
  const double begin = duration();
  for (Eigen::Index k = 0; k < segment.t.size(); ++k) {
    PlanSample knot{.t = begin + (segment.t[k] - segment.t[0]), .segment = index};
    if (k > 0 && (knot.t <= duration() || !std::isfinite(knot.t))) {
      throw InputError({}, fmt::format("time does not increase at segment {}, knot {}", index, k),
                       "give each knot of a segment a later time than the one before");
    }
    knot.q = segment.q.row(k);
    if (k == 0) {
      knot.u = knots_.back().u;
    } else if (segment.kind == SegmentKind::kTransit) {
      knot.u = knot.q.tail(model_->nu());
    } else {
      knot.u = segment.u.row(k - 1);
    }
    knots_.push_back(std::move(knot));
  }
}

PlanSample PlanSampler::at(double t) const {
  const auto next = std::ranges::lower_bound(knots_, std::min(t, duration()), {}, &PlanSample::t);
  PlanSample sample = *next;
  sample.t = t;
  if (next == knots_.begin() || next->t <= t) return sample;

  const PlanSample& previous = *std::prev(next);
  const double share = (t - previous.t) / (next->t - previous.t);
  Vector delta(model_->nv());
  difference(*model_, as_span(previous.q), as_span(next->q), as_span(delta));
  delta *= share;
  integrate(*model_, as_span(previous.q), as_span(delta), as_span(sample.q));
  sample.u = previous.u + share * (next->u - previous.u);
  return sample;
}

std::vector<double> PlanSampler::knot_times() const {
  std::vector<double> times{0};
  for (const PlanSample& knot : knots_) {
    if (knot.t > times.back()) times.push_back(knot.t);
  }
  return times;
}

std::vector<double> PlanSampler::even_times(double rate) const {
  constexpr double kRounding = 1e-9;  // So that 0.1 + 0.2 seconds at 10 Hz end at the third sample.
  std::vector<double> times(static_cast<std::size_t>(std::ceil(duration() * rate - kRounding) + 1));
  for (std::size_t k = 0; k < times.size(); ++k) times[k] = static_cast<double>(k) / rate;
  return times;
}

}  // namespace dexplan
