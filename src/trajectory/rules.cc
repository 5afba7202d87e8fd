#include "trajectory/rules.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

double penetration(const Step& step) {
  double depth = 0;
  for (const Contact& contact : step.contacts()) depth = std::max(depth, -contact.distance);
  return depth;
}

double glide(const Step& solved, const Placement& after, double loaded) {
  double gap = 0;
  for (std::size_t c = 0; c < solved.contacts().size(); ++c) {
    if (solved.solution().z[c][0] <= loaded) continue;
    gap = std::max(gap, after.pair_distance(solved.contacts()[c].pair));
  }
  return gap;
}

Separation unheld_motion(std::span<const double> q, Step& step, cone::Solver& solver) {
  const Model& model = step.model();
  step.find_contacts(q);
  std::erase_if(step.contacts(), [&](const Contact& contact) {
    return involves(model, model.cluster_pairs[contact.cluster_pair], Role::kRobot);
  });
  step.build();
  if (step.solve(model.actuation.joints(q), solver) != StepStatus::kSolved)
    return {kInfinity, kInfinity};
  return separation(model, std::span(step.solution().x).first(model.nv_objects()));
}

bool would_fall(const Model& model, std::span<const double> q) {
  constexpr double kFar = 10;  // Times what a transit allows, so that settling does not count.
  Step step(model);
  cone::Solver solver;
  return unheld_motion(q, step, solver).share_of(rules::kUnheld) > kFar;
}

}  // namespace dexplan
