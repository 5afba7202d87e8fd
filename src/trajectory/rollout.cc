#include "trajectory/rollout.h"

#include <algorithm>

#include "trajectory/rules.h"

namespace dexplan {

Rollout::Rollout(const Model& model)
    : steps_{Step(model), Step(model)},
      sweep_(model),
      u_(model.nu()),
      proposed_(model.nu()),
      next_(model.nq()),
      error_(model.nv_objects()),
      holding_(model.nu()) {}

void Rollout::reset(std::span<const double> q, std::span<const double> u) {
  step().place(q);
  std::ranges::copy(u, u_.begin());
}

cone::Problem Rollout::propose(std::span<const double> u, std::span<const double> expected) {
  std::ranges::copy(u, proposed_.begin());
  step().command(u);
  if (!expected.empty()) {
    const Model& model = step().model();
    cone::Program& program = step().program();
    double motion = 0;
    for (int v = 0; v < model.nv(); ++v)
      motion = std::max(motion, model.levers[v] * std::abs(expected[v]));
    std::ranges::copy(expected, program.guess.begin());
    step().expect(expected);
    // Such a guess is good to a few hundredths of the motion.
    const double error = std::clamp(0.03 * motion / program.primal_scale, 0.01, 1.0);
    program.cone_slack *= 1.2 * error;
    program.primal_scale *= error;
    program.dual_scale *= std::max(error, 0.1);
  }
  return step().problem();
}

/// Where the spare step is placed.
Load Rollout::measure_load(std::span<const double> u) {
  const Model& model = step().model();
  if (!model.actuation.limits_effort) return {};
  holding_efforts(model, spare().q(), spare().placement().X_WB(), holding_);
  return heaviest_load(model, spare().q(), u, holding_);
}

void Rollout::ease(std::span<double> u) const {
  constexpr double kShare = 0.9;  // Of the limit.
  const Actuation& actuation = step().model().actuation;
  const auto joints = actuation.joints(std::span(next_));
  for (int j = 0; j < actuation.size(); ++j) {
    const Range allowed = actuation[j].effort.mapped(kShare, -holding_[j]);
    u[j] = joints[j] +
           actuation[j].deflection(allowed.clamp(actuation[j].force(proposed_[j], joints[j])));
  }
  actuation.clamp(u);
}

Refusal Rollout::accept(cone::Solver& solver) {
  step().finish(solver, allowed::kSolver);
  if (step().solution().status != StepStatus::kSolved) return Refusal::kSolver;
  step().next(next_);
  spare().find_contacts(next_);
  const double depth = penetration(spare()) / allowed::kPenetration;
  const double gap = glide(step(), spare().placement(), 0.3 * rules::kLoaded) / allowed::kGlide;
  strain_ = std::max(depth, gap);
  if (strain_ > 1) return depth > gap ? Refusal::kPenetration : Refusal::kGlide;
  load_ = measure_load(proposed_);
  if (load_.share > allowed::kEffortShare) return Refusal::kEffort;
  // The step knew nothing of shapes beyond the margin, and may have jumped past one.
  const Sweep::Limits limits{.stop = rules::kPenetration,
                             .between = rules::kPassing,
                             .exempt = step().model().dynamics.contact_margin};
  if (sweep_.run_step(q(), next_, limits).clear < 1) {
    strain_ = 2;
    return Refusal::kPenetration;
  }
  here_ = 1 - here_;
  step().build();
  u_ = proposed_;
  return Refusal::kNone;
}

Refusal Rollout::advance(std::span<const double> u, cone::Solver& solver) {
  const cone::Problem problem = propose(u);
  solver.solve_batch({&problem, 1}, allowed::kSolver);
  return accept(solver);
}

Refusal Rollout::advance_gently(std::span<double> u, cone::Solver& solver) {
  constexpr int kMostEasings = 3;
  for (int easings = 0;; ++easings) {
    const Refusal refusal = advance(u, solver);
    if (refusal != Refusal::kEffort || easings == kMostEasings) return refusal;
    ease(u);
  }
}

bool Rollout::objects_rest(cone::Solver& solver) {
  return unrest(q(), spare(), solver).share_of(rules::kUnheld) <= allowed::kUnheldShare;
}

bool Rollout::holds_goal(const Goal& goal, cone::Solver& solver) {
  return holds_for(goal, 0, solver) &&
         (!is_slower_than_life(step().model()) || holds_for(goal, rules::kHoldTime, solver));
}

bool Rollout::holds_for(const Goal& goal, double seconds, cone::Solver& solver) {
  std::ranges::copy(q(), next_.begin());
  for (int held = 0;; ++held) {
    const Separation error = goal.error(step().model(), next_, error_);
    if (error.share_of(goal.tolerance) > allowed::kGoalShare) return false;
    if (held == rules::kHoldSteps)
      return hold_unrest(q(), spare(), goal.tolerance, error_) <= allowed::kGoalShare;
    spare().find_contacts(next_);
    if (measure_load(u_).share > allowed::kEffortShare) return false;
    spare().build_for_real_time(seconds);
    if (spare().solve(u_, solver) != StepStatus::kSolved) return false;
    spare().next(next_);
  }
}

}  // namespace dexplan
