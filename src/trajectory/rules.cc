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

Separation unheld_motion(std::span<const double> q, Step& step, cone::Solver& solver,
                         double seconds) {
  const Model& model = step.model();
  step.find_contacts(q);
  std::erase_if(step.contacts(), [&](const Contact& contact) {
    return involves(model, model.cluster_pairs[contact.cluster_pair], Role::kRobot);
  });
  step.build_for_real_time(seconds);
  if (step.solve(model.actuation.joints(q), solver) != StepStatus::kSolved)
    return {kInfinity, kInfinity};
  return separation(model, std::span(step.solution().x).first(model.nv_objects()));
}

Separation unrest(std::span<const double> q, Step& step, cone::Solver& solver) {
  const Separation own = unheld_motion(q, step, solver);
  bool loaded = false;
  for (int v = 0; v < step.model().nv_objects(); ++v) loaded |= step.load(v) != 0;
  if (!loaded || own.share_of(rules::kUnheld) > 1) return own;
  const Separation real = unheld_motion(q, step, solver, rules::kRestTime);
  return {std::max(own.position, real.position), std::max(own.angle, real.angle)};
}

double hold_unrest(std::span<const double> q, const Step& last, const Separation& tolerance,
                   std::span<double> scratch) {
  const Model& model = last.model();
  difference(model, q, last.q(), scratch);
  const double drift = separation(model, scratch).share_of(tolerance);
  const Separation creep = separation(model, std::span(last.solution().x).first(scratch.size()));
  return std::max(drift / 2, creep.share_of(rules::kCreep));
}

bool is_slower_than_life(const Model& model) {
  const Dynamics& dynamics = model.dynamics;
  const bool loaded = norm(dynamics.gravity) > 0 || !model.resisting_bodies.empty();
  return loaded &&
         dynamics.inertia_scale * std::pow(rules::kHoldTime / dynamics.time_step, 2) > 1.001;
}

bool could_rest_at(const Goal& goal, std::span<const double> q, Step& step, cone::Solver& solver) {
  std::vector<double> at(q.begin(), q.end());
  std::vector<double> delta(step.model().nv_objects());
  for (int k = 0; k < rules::kHoldSteps; ++k) {
    if (goal.error(step.model(), at, delta).share_of(goal.tolerance) > 1) return false;
    if (unrest(at, step, solver).share_of(rules::kUnheld) <= 1) return true;
    if (step.solution().status != StepStatus::kSolved) return false;
    step.next(at);
  }
  return false;
}

double robot_clearance(const Placement& placement, double enough) {
  for (const ClusterPair& pair : placement.model().cluster_pairs) {
    if (!is_grasp_contact(placement.model(), pair)) continue;
    enough = std::min(enough, placement.cluster_distance(pair, enough));
  }
  return enough;
}

std::vector<double> bystander_shifts(const Model& model, const Task& task,
                                     std::span<const double> q) {
  std::vector<double> shifts(model.instances.size());
  for (const Body& body : model.bodies) {
    if (body.instance < 0 || body.parent != 0 || !is_loose(model, body.instance) ||
        task.names(model, body.instance))
      continue;
    Goal home{.q = task.start, .aimed = std::vector<bool>(model.nv_objects())};
    for (int v = 0; v < model.nv_objects(); ++v)
      home.aimed[v] = model.dofs[v].instance == body.instance;
    std::vector<double> delta(model.nv_objects());
    shifts[body.instance] =
        home.error(model, q, delta).share_of(task.goal.tolerance_of(body.instance));
  }
  return shifts;
}

bool would_fall(const Model& model, std::span<const double> q) {
  constexpr double kFar = 10;  // Times what a transit allows, so that settling does not count.
  Step step(model);
  cone::Solver solver;
  return unheld_motion(q, step, solver).share_of(rules::kUnheld) > kFar;
}

}  // namespace dexplan
