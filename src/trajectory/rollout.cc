#include "trajectory/rollout.h"

#include <algorithm>

#include "trajectory/rules.h"

namespace dexplan {

Rollout::Rollout(const Model& model)
    : steps_{Step(model), Step(model)},
      u_(model.nu()),
      proposed_(model.nu()),
      next_(model.nq()),
      error_(model.nv_objects()) {}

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
    // Such a guess is good to a few hundredths of the motion.
    const double error = std::clamp(0.03 * motion / program.primal_scale, 0.01, 1.0);
    program.cone_slack *= 1.2 * error;
    program.primal_scale *= error;
    program.dual_scale *= std::max(error, 0.1);
  }
  return step().problem();
}

Refusal Rollout::accept() {
  if (step().solution().status != StepStatus::kSolved) return Refusal::kSolver;
  step().next(next_);
  spare().find_contacts(next_);
  const double depth = penetration(spare()) / allowed::kPenetration;
  const double gap = glide(step(), spare().placement(), 0.3 * rules::kLoaded) / allowed::kGlide;
  strain_ = std::max(depth, gap);
  if (strain_ > 1) return depth > gap ? Refusal::kPenetration : Refusal::kGlide;
  here_ = 1 - here_;
  step().build();
  u_ = proposed_;
  return Refusal::kNone;
}

Refusal Rollout::advance(std::span<const double> u, cone::Solver& solver) {
  const cone::Problem problem = propose(u);
  solver.solve_batch({&problem, 1}, allowed::kSolver);
  return accept();
}

bool Rollout::objects_rest(cone::Solver& solver) {
  return unheld_motion(q(), spare(), solver).share_of(rules::kUnheld) <= allowed::kUnheldShare;
}

bool Rollout::holds_goal(const Goal& goal, cone::Solver& solver) {
  std::ranges::copy(q(), next_.begin());
  for (int held = 0;; ++held) {
    const Separation error = goal.error(step().model(), next_, error_);
    if (error.share_of(goal.tolerance) > allowed::kGoalShare) return false;
    if (held == rules::kHoldSteps) return true;
    spare().place(next_);
    if (spare().solve(u_, solver) != StepStatus::kSolved) return false;
    spare().next(next_);
  }
}

}  // namespace dexplan
