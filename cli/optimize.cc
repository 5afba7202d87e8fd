#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/range.h"
#include "command.h"
#include "deadline.h"
#include "dexplan/optimizer.h"
#include "progress.h"
#include "task_arguments.h"

namespace dexplan::cli {
namespace {

class OptimizeCommand : public Command {
 public:
  OptimizeCommand()
      : Command("optimize", "Optimise a trajectory to a goal nearby, without regrasping.") {}

  void declare(Arguments& arguments) override {
    task_.declare(arguments);
    arguments.output("PLAN", output_, "The plan file to write.");
    arguments.choice("--smoothing", {"analytic", "first-order", "zeroth-order", "exact"},
                     smoothing_, "How each step is linearised.");
    arguments.option("--seed", "N", options_.seed, "The same seed gives the same plan.");
    arguments.option("--threads", "N", options_.threads, "Threads to use; all cores by default.");
    arguments.option("--time-limit", "S", time_limit_, "Seconds for the whole command.");
    arguments.option("--steps", "N", options_.steps, "Steps in the horizon.");
    arguments.option("--iterations", "N", options_.iterations, "Times to linearise and improve.");
    arguments.option("--trust-region", "RAD", options_.trust_region,
                     "Most that an iteration changes a command.");
    arguments.flag("--force-cones", options_.force_cones,
                   "Also keep the linearised contact forces in their cones.");
    arguments.option("--kappa", "K", kappa_,
                     "The first barrier weight, in 1/J; by default, to match --sigma.");
    arguments.option("--final-kappa", "K", final_kappa_,
                     "The last; by default, 50 times the first.");
    arguments.option("--sigma", "RAD", options_.sigma, "The first noise of a randomised scheme.");
    arguments.option("--samples", "N", options_.samples, "Samples for each randomised estimate.");
  }

  ExitCode run() override {
    ProgressLine line;
    Deadline deadline(time_limit_, line, json);
    check_output(output_, task_.scene);
    const Scene scene = deadline.load(task_.scene, [&] { return task_.load(); });
    for (const std::string& note : scene.notes()) fmt::print(stderr, "note: {}\n", note);
    options_.smoothing = parse_smoothing_scheme(smoothing_);
    if (kappa_ != 0) options_.kappa = kappa_;
    if (final_kappa_ != 0) options_.final_kappa = final_kappa_;

    options_.progress = [&](const Progress& progress) {
      return line.update(progress) && !deadline.has_passed();
    };
    OptimizeResult result = optimize(scene, options_);
    if (result.plan.status == PlanStatus::kInterrupted && deadline.has_passed())
      result.plan.status = PlanStatus::kTimeLimit;
    line.clear();
    save_plan(result.plan, output_);
    if (result.failed_samples > 0) {
      warn(fmt::format("{} solves failed, and were left out of the linear models",
                       result.failed_samples));
    }
    report(result);
    return result.plan.status == PlanStatus::kSolved ? kDone : kFailed;
  }

 private:
  void report(const OptimizeResult& result) const {
    const Plan& plan = result.plan;
    const Eigen::Index steps = plan.segments.empty() ? 0 : plan.segments.front().u.rows();
    if (json) {
      print_json({{"status", to_string(plan.status)},
                  {"initial_cost", result.initial_cost},
                  {"cost", result.cost},
                  {"costs", result.costs},
                  {"seconds", plan.seconds},
                  {"iterations", plan.iterations},
                  {"position_error", plan.position_error},
                  {"angle_error", plan.angle_error},
                  {"steps", steps},
                  {"failed_samples", result.failed_samples},
                  {"diagnosis", plan.diagnosis},
                  {"output", output_}});
      return;
    }
    fmt::print("{} in {:.2f} s: the cost went from {:.4g} to {:.4g} in {} iterations\n",
               to_string(plan.status), plan.seconds, result.initial_cost, result.cost,
               plan.iterations);
    fmt::print("{} contact steps, ending {:.1f} mm and {:.3f} rad from the goal\n", steps,
               1e3 * plan.position_error, plan.angle_error);
    if (!plan.diagnosis.empty()) fmt::print("{}\n", plan.diagnosis);
    fmt::print("wrote {}\n", output_);
  }

  TaskArguments task_;
  std::string output_;
  OptimizeOptions options_;
  double time_limit_ = kInfinity;
  double kappa_ = 0;  ///< 0 for the default.
  double final_kappa_ = 0;
  std::string smoothing_ = to_string(options_.smoothing);
};

}  // namespace

std::unique_ptr<Command> optimize_command() { return std::make_unique<OptimizeCommand>(); }

}  // namespace dexplan::cli
