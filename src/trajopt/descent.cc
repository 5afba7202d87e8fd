#include "trajopt/descent.h"

#include <algorithm>

#include "base/spans.h"

namespace dexplan {
namespace {

constexpr double kMet = 1e-3;  // A violation that is as good as none.

}  // namespace

Descent::Descent(const SceneData& scene, const OptimizeOptions& options,
                 std::span<const double> in_force)
    : options_(options),
      objective_(scene, options, in_force),
      impc_(scene, options, objective_),
      path_(*scene.model),
      trust_region_(options.trust_region) {
  record();
  best_.initial_cost = best_.cost;
}

bool Descent::record() {
  const double cost = objective_.cost(impc_.nominal());
  const double violation = objective_.violation(impc_.nominal());
  best_.costs.push_back(cost);
  best_.failed_samples = impc_.failed_samples();
  const bool improved =
      path_.size() == 0 || std::pair(std::max(violation, kMet), cost) <
                               std::pair(std::max(best_.violation, kMet), best_.cost);
  if (!improved) return false;
  best_.cost = cost;
  best_.violation = violation;
  best_.states = impc_.nominal().states;
  best_.commands = impc_.nominal().commands;
  path_ = impc_.path();
  return true;
}

bool Descent::iterate(const std::function<bool()>& poll) {
  if (iterations_ == options_.iterations || !impc_.iterate(iterations_, trust_region_, poll))
    return false;
  ++iterations_;
  const double before = best_.costs.back();
  const bool improved = record();
  const double cost = best_.costs.back();
  // A slight rise in cost may be the way into contact, but after a great one it goes back.
  if (!improved && cost > 3 * best_.cost && best_.violation <= kMet)
    impc_.return_to({best_.states, best_.commands});
  const double growth = !improved && cost > 1.05 * before ? 0.5 : 1.2;
  trust_region_ = std::min(options_.trust_region, growth * trust_region_);
  return true;
}

bool come_to_rest(const Model& model, const Goal& goal, Path& path) {
  cone::Solver solver;
  Rollout rollout(model);
  rollout.reset(path.q(path.last()), path.u(path.last()));
  if (rollout.holds_goal(goal, solver)) return true;
  Vector u = as_vector(model.actuation.joints(rollout.q()));
  model.actuation.clamp(as_span(u));
  if (rollout.advance(as_span(u), solver) != Refusal::kNone || !rollout.holds_goal(goal, solver))
    return false;
  path.push(SegmentKind::kContact, rollout.q(), rollout.u());
  return true;
}

}  // namespace dexplan
