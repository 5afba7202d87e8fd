// optimize(): checks the request, keeps iMPC's best iteration, and verifies it.
#include "dexplan/optimizer.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "base/require.h"
#include "base/spans.h"
#include "planning/ending.h"
#include "trajectory/retime.h"
#include "trajectory/rules.h"
#include "trajopt/impc.h"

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

/// Keeps the best trajectory so far: that with the least cost, among those that best meet the
/// constraints.
class Record {
 public:
  static constexpr double kMet = 1e-3;  ///< A violation that is as good as none.

  Record(const Model& model, const Objective& objective) : objective_(objective), path_(model) {}

  void note(const Impc& impc) {
    const double cost = objective_.cost(impc.nominal());
    const double violation = objective_.violation(impc.nominal());
    result.costs.push_back(cost);
    result.initial_cost = result.costs.front();
    improved_ = path_.size() == 0 || std::pair(std::max(violation, kMet), cost) <
                                         std::pair(std::max(result.violation, kMet), result.cost);
    if (!improved_) return;
    result.cost = cost;
    result.violation = violation;
    result.states = impc.nominal().states;
    result.commands = impc.nominal().commands;
    path_ = impc.path();
  }

  bool improved() const { return improved_; }
  const Path& path() const { return path_; }

  OptimizeResult result;

 private:
  const Objective& objective_;
  Path path_;
  bool improved_ = false;
};

/// Returns the factor by which the trust region should change after an iteration. A slight rise in
/// cost may be the way into contact, but after a great one it goes back to the best trajectory.
double react(const Record& record, Impc& impc) {
  const OptimizeResult& best = record.result;
  const double cost = best.costs.back();
  if (record.improved()) return 1.2;
  if (cost > 3 * best.cost && best.violation <= Record::kMet)
    impc.return_to({best.states, best.commands});
  return cost > 1.05 * best.costs[best.costs.size() - 2] ? 0.5 : 1.2;
}

/// Objects that are still being pushed at the end would be carried past the goal. If so, this adds
/// a step that commands the robots to stay where they are.
void settle(const SceneData& scene, Path& path) {
  const Model& model = *scene.model;
  cone::Solver solver;
  Rollout rollout(model);
  rollout.reset(path.q(path.last()), path.u(path.last()));
  if (rollout.holds_goal(scene.task.goal, solver)) return;
  Vector u = as_vector(model.actuation.joints(rollout.q()));
  model.actuation.clamp(as_span(u));
  if (rollout.advance(as_span(u), solver) != Refusal::kNone) return;
  if (rollout.holds_goal(scene.task.goal, solver))
    path.push(SegmentKind::kContact, rollout.q(), rollout.u());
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
  const Objective objective(data, options);
  Impc impc(data, options, objective);
  Record record(model, objective);
  record.note(impc);

  int iterations = 0;
  double next_report = 0;
  const auto poll = [&] {
    constexpr double kReportEvery = 0.05;  // [s]
    if (!options.progress || seconds() < next_report) return true;
    next_report = seconds() + kReportEvery;
    const Separation error = error_at_end(data, record.path());
    return options.progress(
        {seconds(), iterations, record.path().size(), error.position, error.angle});
  };
  double trust_region = options.trust_region;
  while (iterations < options.iterations && impc.iterate(iterations, trust_region, poll)) {
    record.note(impc);
    trust_region = std::min(options.trust_region, trust_region * react(record, impc));
    ++iterations;
  }

  Path path = record.path();
  settle(data, path);
  if (Path ended = path; add_ending(model, data.task, options.seed, ended)) path = std::move(ended);
  OptimizeResult result = std::move(record.result);
  result.failed_samples = impc.failed_samples();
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
