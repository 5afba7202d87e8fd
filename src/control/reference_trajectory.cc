#include "control/reference_trajectory.h"

#include <algorithm>

#include "base/spans.h"
#include "trajectory/path.h"
#include "trajectory/retime.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// The limbs that press on the objects in a solved step.
std::vector<ReferenceTrajectory::Hold> find_holds(const Step& step) {
  std::vector<ReferenceTrajectory::Hold> holds;
  for (int c = 0; c < std::ssize(step.contacts()); ++c) {
    const Contact& contact = step.contacts()[c];
    const int key = hold_key(step.model(), contact);
    const double load = step.solution().z[c][0];
    if (key < 0 || load < 10 * rules::kLoaded) continue;
    auto hold = std::ranges::find(holds, key, &ReferenceTrajectory::Hold::key);
    if (hold == holds.end()) hold = holds.insert(hold, {.key = key, .share = 1});
    if (load > 0.5 * norm(hold->force)) hold->pair = contact.pair;
    hold->force += object_side(step.model(), contact) * step.force(c);
  }
  return holds;
}

}  // namespace

int hold_key(const Model& model, const Contact& contact) {
  const ClusterPair& pair = model.cluster_pairs[contact.cluster_pair];
  if (!is_grasp_contact(model, pair)) return -1;
  // The objects' bodies come before the robots'.
  const int body = std::min(model.clusters[pair.a].body, model.clusters[pair.b].body);
  return pair.group * static_cast<int>(model.bodies.size()) + body;
}

ReferenceTrajectory::ReferenceTrajectory(const Scene& scene, const Plan& plan)
    : model_(scene.data().model.get()), path_(scene, plan), knots_(path_.knots().size()) {
  find_contacts();
  find_segments();
}

void ReferenceTrajectory::find_contacts() {
  const std::vector<ReferencePath::Knot>& path = path_.knots();
  Step step(*model_);
  cone::Solver solver;
  for (int k = 0; k < std::ssize(path); ++k) {
    Knot& knot = knots_[k];
    std::vector<int> loaded;
    // The step is still placed at the knot before.
    if (path[k].in_contact && step.solve(as_span(path[k].u), solver) == StepStatus::kSolved) {
      knot.holds = find_holds(step);
      for (std::size_t c = 0; c < step.contacts().size(); ++c) {
        if (step.solution().z[c][0] > 10 * rules::kLoaded)
          loaded.push_back(step.contacts()[c].pair);
      }
    }
    step.place(as_span(path[k].q));
    for (const Contact& contact : step.contacts()) {
      const bool presses = std::ranges::count(loaded, contact.pair) > 0;
      knot.distances.emplace_back(contact.pair, presses ? 0 : std::max(contact.distance, 0.0));
    }
    std::ranges::sort(knot.distances);
  }
}

void ReferenceTrajectory::find_segments() {
  constexpr double kSame = 1e-9;
  const std::vector<ReferencePath::Knot>& path = path_.knots();
  for (int first = 0, last = 1; last < std::ssize(path); ++last) {
    if (last + 1 < std::ssize(path) && path[last + 1].in_contact == path[last].in_contact) continue;
    int still = first;
    while (still < last && (path[still + 1].q - path[first].q).isZero(kSame)) ++still;
    for (int k = first + 1; k <= last; ++k) {
      knots_[k].first = first;
      knots_[k].last = last;
      knots_[k].released = path_.knots()[still].t;
    }
    if (last + 1 == std::ssize(path) && !path[last].in_contact && first > 0)
      last_release_ = path[first].t;
    first = last;
  }
}

double ReferenceTrajectory::planned_pace(const ReferencePath::Moment& moment) const {
  if (moment.from == moment.to || !path_.knots()[moment.to].in_contact) return 0;
  return model_->dynamics.time_step / (path_.knots()[moment.to].t - path_.knots()[moment.from].t);
}

double ReferenceTrajectory::rate(double time) const {
  constexpr double kTopPace = 0.7;  // [steps per time step]
  const ReferencePath::Moment moment = path_.moment(time);
  const double planned = planned_pace(moment);
  if (planned == 0) return 1;
  const double place = moment.from + moment.share;
  const Knot& knot = knots_[moment.to];
  const double pace = gentle_pace(std::min(place - knot.first, knot.last - place));
  return std::min(1.0, std::min(pace, kTopPace) / planned);
}

void ReferenceTrajectory::sample(double time, Setpoint& setpoint) const {
  using enum Setpoint::Phase;
  const ReferencePath::Moment moment = setpoint.moment = path_.moment(time);
  path_.sample(moment, setpoint.q);
  const Knot& knot = knots_[moment.to];
  setpoint.pace = planned_pace(moment);
  setpoint.lets_go_at = kInfinity;
  if (path_.knots()[moment.to].in_contact) {
    const bool lets_go = knot.last + 1 < std::ssize(knots_);
    const double steps_left = knot.last - moment.from - moment.share;
    setpoint.phase = kContact;
    setpoint.freedom = lets_go ? std::min(1.0, 2 * steps_left) : 1;
    if (lets_go) setpoint.lets_go_at = path_.knots()[knot.last].t;
  } else {
    const double steps_gone = (time - knot.released) / model_->dynamics.time_step;
    setpoint.phase = steps_gone < 0 ? kLettingGo : kTransit;
    setpoint.freedom = std::clamp((steps_gone - 1) / 2, 0.0, 1.0);
  }
}

double ReferenceTrajectory::distance(const ReferencePath::Moment& moment, int pair) const {
  const auto at = [&](int knot) {
    const auto& distances = knots_[knot].distances;
    const auto found = std::ranges::lower_bound(distances, std::pair(pair, 0.0));
    return found != distances.end() && found->first == pair ? found->second
                                                            : model_->dynamics.contact_margin;
  };
  return std::lerp(at(moment.from), at(moment.to), moment.share);
}

ReferenceTrajectory::Hold ReferenceTrajectory::hold(const ReferencePath::Moment& moment,
                                                    int key) const {
  Hold blend{.key = key};
  // A segment's first step has its grasp from the start.
  const int from = moment.from == knots_[moment.to].first ? moment.to : moment.from;
  for (const auto& [knot, share] :
       {std::pair(from, 1 - moment.share), std::pair(moment.to, moment.share)}) {
    const auto found = std::ranges::find(knots_[knot].holds, key, &Hold::key);
    if (found == knots_[knot].holds.end()) continue;
    if (share >= blend.share) blend.pair = found->pair;
    blend.force += share * found->force;
    blend.share += share;
  }
  return blend;
}

}  // namespace dexplan
