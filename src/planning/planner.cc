// plan(): checks the request, runs the search against the clock, and verifies what it finds.
#include "dexplan/planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "planning/diagnosis.h"
#include "planning/ending.h"
#include "planning/rearrange/sequence.h"
#include "planning/refine.h"
#include "planning/roadmap/roadmap.h"
#include "planning/search.h"
#include "task/search_fields.h"
#include "trajectory/retime.h"
#include "trajectory/verify.h"

namespace dexplan {
namespace {

void check_request(const SceneData& scene, const PlanOptions& options,
                   const SearchOptions& search) {
  if (options.smoothing != SmoothingScheme::kAnalytic && !search.one_step) {
    throw InputError(
        {}, fmt::format("the default search has no {} scheme", to_string(options.smoothing)),
        "use the paper's preset, or analytic smoothing");
  }
  if (!(options.time_limit > 0)) {
    throw InputError({}, fmt::format("the time limit is {}", options.time_limit),
                     "give a number of seconds above 0");
  }
  if (scene.model->nu() == 0) {
    throw InputError({scene.name}, "no robot has a joint to command",
                     "add a robot with joints, or give one a base such as [x, y]");
  }
  if (scene.task.goal.is_empty()) {
    throw InputError({scene.name}, "the scene has no goal", "give an object a pose under `goal`");
  }
}

class Planner {
 public:
  Planner(const Scene& scene, const PlanOptions& options, const SearchOptions& search_options)
      : scene_(scene.data()),
        model_(*scene_.model),
        task_(scene_.task),
        options_(options),
        search_options_(search_options),
        budget_(options.time_limit, [this] { return report(); }),
        scope_(&budget_),
        search_(scene_, search_options, options),
        allowance_{search_options, options},
        partial_(search_.best_path()) {}

  Plan run() {
    const std::string obstacle = diagnose_start(model_, task_.start);
    const bool solved = obstacle.empty() && (starts_at_goal() || solve());
    if (!solved) give_best_attempt();
    if (!obstacle.empty()) result_.diagnosis = obstacle;
    result_.status = solved ? PlanStatus::kSolved : failure();
    result_.tree = search_.best_tree();
    result_.iterations =
        std::min(iterations(), search_options_.max_iterations > 0 ? search_options_.max_iterations
                                                                  : iterations());
    result_.seconds = budget_.elapsed();
    return std::move(result_);
  }

 private:
  bool report() const {
    Progress progress = search_.progress();
    progress.seconds = budget_.elapsed();
    progress.iterations += allowance_.iterations;
    return !options_.progress || options_.progress(progress);
  }

  /// Makes a path that has brought the objects to the goal the result, if it proves valid.
  bool finish(Path path) {
    if (!add_ending(model_, task_, options_.seed, path)) return false;
    result_ = retime(scene_, path, options_.seed);
    return verify_aligned(scene_, result_).valid;
  }

  /// If so, the plan begins with one step in which the robots hold still.
  bool starts_at_goal() {
    Path path(model_);
    path.push_transit(task_.start);
    cone::Solver solver;
    Rollout rollout(model_);
    rollout.reset(path.q(0), path.u(0));
    if (!rollout.holds_goal(task_.goal, solver) ||
        rollout.advance(path.u(0), solver) != Refusal::kNone)
      return false;
    path.push(SegmentKind::kContact, rollout.q(), rollout.u());
    return finish(path);
  }

  /// The paper's search finds paths that jump and glide, so only a repaired one can be solved.
  bool search_by_single_steps() {
    const auto repair = [&](const Path& path) {
      const Path repaired =
          Refiner(model_, task_, SteeringParams{}.step, options_.seed).repair(path);
      result_ = retime(scene_, repaired, options_.seed);
      return finish(repaired);
    };
    while (const std::optional<Path> found = search_.next_path()) {
      if (!options_.refine) return false;
      if (repair(*found)) return true;
    }
    return options_.refine && repair(search_.best_path());
  }

  /// One tree for all the objects at once.
  bool search(int iterations = 0) {
    const double fine = search_options_.step_size / 2;
    while (const std::optional<Path> found = search_.next_path(iterations)) {
      if (options_.refine && finish(Refiner(model_, task_, fine, options_.seed).refine(*found)))
        return true;
      if (finish(*found)) return true;
    }
    return false;
  }

  int iterations() const { return search_.iterations() + allowance_.iterations; }
  bool may_go_on() {
    const int most = search_options_.max_iterations;
    return !budget_.is_spent() && (most == 0 || iterations() < most);
  }

  /// One object at a time, afresh and with more patience after each failure. Where objects must
  /// push each other, only the search for all at once can serve, so that has its turns too.
  bool rearrange(const std::vector<Gripper>& grippers, bool several) {
    constexpr int kFirstPatience = 300;
    for (int round = 1; may_go_on(); ++round) {
      const int patience = kFirstPatience * round * round;
      Sequencer sequencer(scene_, grippers, allowance_, patience, Random(options_.seed, -round));
      if (sequencer.run() && finish(sequencer.path())) return true;
      if (shortfall(sequencer.path()) <= shortfall(partial_)) {
        partial_ = sequencer.path();
        if (sequencer.stuck_object() >= 0 && !budget_.is_spent())
          hindrance_ = diagnose_transfers(model_, grippers, sequencer.stuck_object(),
                                          sequencer.hindrances());
      }
      const int left = search_options_.max_iterations - iterations();
      if (several && may_go_on() && search(left > 0 ? std::min(left, patience / 2) : patience / 2))
        return true;
      ++allowance_.iterations;
    }
    return false;
  }

  double shortfall(const Path& path) const {
    std::vector<double> delta(model_.nv_objects());
    task_.goal.residual(model_, path.q(path.last()), delta);
    return scaled_norm(Scales(model_), delta);
  }

  bool solve() {
    if (search_options_.one_step) return search_by_single_steps();
    // A tree to keep and a sampler to use are those of the one search.
    if (options_.keep_tree || options_.contact_sampler) return search();
    const auto moves = [&](const Dof& dof) {
      return model_.instances[dof.instance].role == Role::kObject &&
             dof.instance != model_.dofs[0].instance;
    };
    const bool several = std::ranges::any_of(model_.dofs, moves);
    const std::vector<Gripper> grippers = find_grippers(model_, task_.start);
    return several || !grippers.empty() ? rearrange(grippers, several) : search();
  }

  void give_best_attempt() {
    if (search_options_.one_step && options_.refine) {
      result_.diagnosis =
          "valid steps could not follow the one-step search's best path to the goal";
      return;
    }
    const Path& searched = search_.best_path();
    result_ = retime(scene_, shortfall(partial_) < shortfall(searched) ? partial_ : searched,
                     options_.seed);
    if (search_options_.one_step) {
      result_.diagnosis = "an unrefined one-step path may jump, glide and penetrate";
      return;
    }
    for (const std::string& reason : {diagnose_goal(model_, task_), hindrance_,
                                      allowance_.diagnosis, diagnose(model_, search_)}) {
      if (result_.diagnosis.empty()) result_.diagnosis = reason;
    }
  }

  PlanStatus failure() const {
    if (budget_.state() == Budget::State::kTimeLimit) return PlanStatus::kTimeLimit;
    if (budget_.state() == Budget::State::kInterrupted) return PlanStatus::kInterrupted;
    return search_options_.one_step && !options_.refine ? PlanStatus::kUnverified
                                                        : PlanStatus::kIterationLimit;
  }

  const SceneData& scene_;
  const Model& model_;
  const Task& task_;
  const PlanOptions& options_;
  const SearchOptions& search_options_;
  Budget budget_;
  const Budget::Scope scope_;
  Search search_;
  SearchAllowance allowance_;
  Path partial_;           ///< The best that moving one object at a time has done.
  std::string hindrance_;  ///< What stopped that.
  Plan result_;
};

}  // namespace

Plan plan(const Scene& scene, const PlanOptions& options) {
  const SearchOptions search_options = options.search.value_or(scene.search_options());
  check_search_options(search_options);
  check_request(scene.data(), options, search_options);
  if (options.roadmap) return plan_with_roadmap(scene, options);
  return Planner(scene, options, search_options).run();
}

}  // namespace dexplan
