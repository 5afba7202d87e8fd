// optimize(): checks the request, keeps iMPC's best iteration, and verifies it.
#include "dexplan/optimizer.h"

#include <fmt/core.h>

#include <chrono>

#include "base/require.h"
#include "planning/ending.h"
#include "trajectory/retime.h"
#include "trajectory/rules.h"
#include "trajopt/descent.h"

namespace dexplan {
namespace {

void check_optimize_request(const SceneData& scene, const OptimizeOptions& options) {
  require_within("steps", options.steps, 1, 1000);
  require_within("iterations", options.iterations, 0, 1e5);
  require_positive("trust_region", options.trust_region);
  require_positive("kappa", options.kappa.value_or(1));
  require_positive("final_kappa", options.final_kappa.value_or(1));
  require_positive("sigma", options.sigma);
  if (scene.model->nu() == 0) {
    throw InputError({scene.name}, "no robot has a joint to command",
                     "add a robot with joints, or give one a base such as [x, y]");
  }
  if (options.targets.rows() == 0 && !scene.task.goal.names_an_object()) {
    throw InputError({scene.name}, "the scene has no goal", "give an object a pose under `goal`");
  }
}

void judge(const Scene& scene, Plan& plan) {
  plan.status = PlanStatus::kSolved;
  for (const RuleCheck& check : verify(scene, plan).rules) {
    if (check.holds()) continue;
    if (check.rule.starts_with("goal")) {
      plan.status = PlanStatus::kGoalMissed;
      continue;
    }
    plan.status = PlanStatus::kUnverified;
    plan.diagnosis = fmt::format("the plan breaks the rule '{}'", check.rule);
    return;
  }
  if (plan.status == PlanStatus::kSolved) return;
  plan.diagnosis =
      "the optimiser is local: give it more steps or iterations, or plan to reach a goal that "
      "needs "
      "a new grasp";
  if (plan.segments.empty()) plan.diagnosis = "every step from the start would glide or penetrate";
}

}  // namespace

OptimizeResult optimize(const Scene& scene, const OptimizeOptions& options) {
  const auto begun = std::chrono::steady_clock::now();
  const auto seconds = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - begun).count();
  };
  const SceneData& data = scene.data();
  const Model& model = *data.model;
  check_optimize_request(data, options);
  Descent descent(data, options);

  double next_report = 0;
  const auto poll = [&] {
    constexpr double kReportEvery = 0.05;  // [s]
    if (!options.progress || seconds() < next_report) return true;
    next_report = seconds() + kReportEvery;
    const Separation error = error_at_end(data, descent.path());
    return options.progress(
        {seconds(), descent.iterations(), descent.path().size(), error.position, error.angle});
  };
  while (descent.iterate(poll)) {
  }
  const int iterations = descent.iterations();

  Path path = descent.path();
  come_to_rest(model, data.task.goal, path);
  if (Path ended = path; add_ending(model, data.task, options.seed, ended)) path = std::move(ended);
  OptimizeResult result = descent.best();
  result.plan = retime(data, path, options.seed);
  result.plan.iterations = iterations;
  judge(scene, result.plan);
  if (iterations < options.iterations && result.plan.status == PlanStatus::kGoalMissed) {
    result.plan.status = PlanStatus::kInterrupted;
    result.plan.diagnosis.clear();
  }
  result.plan.seconds = seconds();
  return result;
}

}  // namespace dexplan
