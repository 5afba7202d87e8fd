// plan(): checks the request, runs the search against the clock, and verifies what it finds.
#include "dexplan/planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "base/require.h"
#include "planning/diagnosis.h"
#include "planning/ending.h"
#include "planning/paper/paper_planner.h"
#include "planning/rearrange/sequence.h"
#include "planning/refine.h"
#include "planning/roadmap/roadmap.h"
#include "planning/search.h"
#include "planning/stages.h"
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
  require_within("speed", options.speed, 1e-3, 100);
  if (!scene.task.stages.empty() && (options.roadmap || search.one_step || options.keep_tree)) {
    throw InputError({scene.name},
                     "a goal with stages takes no roadmap, kept tree or one-step search",
                     "leave that option out, or plan for each stage in a scene of its own");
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
  /// The references must outlive it.
  /// @param continues Whether the start is the end of an earlier stage.
  Planner(const SceneData& stage, bool continues, const PlanOptions& options,
          const SearchOptions& search_options)
      : asked_(stage),
        scene_(aimed_inside(stage)),
        continues_(continues),
        model_(*scene_.model),
        task_(scene_.task),
        options_(options),
        search_options_(search_options),
        budget_(options.time_limit, [this] { return report(); }),
        scope_(&budget_),
        search_(scene_, search_options, options),
        allowance_{search_options, options},
        partial_(search_.best_path()),
        path_(model_) {
    if (search_options.one_step && options.refine) paper_.emplace(scene_, search_options, options);
  }

  /// That of the plan which run() gave.
  const Path& path() const { return path_; }

  Plan run() {
    const std::string obstacle = diagnose_start(model_, task_.start);
    const bool solved = obstacle.empty() && (starts_at_goal() || solve());
    if (!solved) give_best_attempt();
    if (!obstacle.empty()) result_.diagnosis = obstacle;
    result_.status = solved ? PlanStatus::kSolved : failure();
    result_.tree = paper_ ? paper_->tree() : search_.best_tree();
    result_.iterations =
        std::min(iterations(), search_options_.max_iterations > 0 ? search_options_.max_iterations
                                                                  : iterations());
    result_.seconds = budget_.elapsed();
    return std::move(result_);
  }

 private:
  bool report() const {
    Progress progress = paper_ ? paper_->progress() : search_.progress();
    progress.seconds = budget_.elapsed();
    progress.iterations += allowance_.iterations;
    return !options_.progress || options_.progress(progress);
  }

  /// Makes a path that has brought the objects to the goal the result, if it proves valid.
  bool finish(Path path) {
    if (!add_ending(model_, asked_.task, options_.seed, path)) return false;
    describe(path);
    return verify_aligned(asked_, result_).valid;
  }

  void describe(const Path& path) {
    path_ = path;
    result_ = retime(asked_, path, options_.seed, options_.speed);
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
    if (!paper_) {
      search_.next_path();
      return false;
    }
    while (const std::optional<Path> repaired = paper_->next_path()) {
      if (finish(*repaired)) return true;
    }
    return false;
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

  int iterations() const {
    return paper_ ? paper_->progress().iterations : search_.iterations() + allowance_.iterations;
  }
  bool may_go_on() {
    const int most = search_options_.max_iterations;
    return !budget_.is_spent() && (most == 0 || iterations() < most);
  }

  /// One object at a time, afresh and with more patience after each failure. Where objects must
  /// push each other, only the search for all at once can serve, so that has its turns too.
  bool rearrange(const std::vector<Gripper>& grippers, bool several) {
    constexpr int kFirstPatience = 300;
    // That search keeps a share of a limited number of iterations, and so gives a best attempt.
    if (several) allowance_.search.max_iterations -= allowance_.search.max_iterations / 3;
    for (int round = 1; may_go_on(); ++round) {
      const int patience = kFirstPatience * round * round;
      Sequencer sequencer(scene_, grippers, allowance_, patience, Random(options_.seed, -round));
      if (sequencer.run()) {
        const bool holds_on = task_.keeps_bystanders && !task_.lets_go && task_.goal.joints.empty();
        if (holds_on && finish(until_last_grasp(model_, task_.goal, sequencer.path()))) return true;
        if (finish(sequencer.path())) return true;
      }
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
    // What an earlier stage left in the hand must not be let go first.
    if (continues_ && would_fall(model_, task_.start)) return search();
    const auto moves = [&](const Dof& dof) {
      return model_.instances[dof.instance].role == Role::kObject &&
             dof.instance != model_.dofs[0].instance;
    };
    const bool several = std::ranges::any_of(model_.dofs, moves);
    const std::vector<Gripper> grippers = find_grippers(model_, task_.start);
    return several || !grippers.empty() ? rearrange(grippers, several) : search();
  }

  void give_best_attempt() {
    if (paper_) {
      describe(paper_->best_path());
      result_.diagnosis =
          "valid steps could not follow any of the one-step search's paths to the goal";
      return;
    }
    const Path& searched = search_.best_path();
    describe(shortfall(partial_) < shortfall(searched) ? partial_ : searched);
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

  const SceneData& asked_;
  const SceneData scene_;  ///< What the searches aim for.
  const bool continues_;
  const Model& model_;
  const Task& task_;
  const PlanOptions& options_;
  const SearchOptions& search_options_;
  Budget budget_;
  const Budget::Scope scope_;
  Search search_;
  std::optional<PaperPlanner> paper_;  ///< Takes that search's place, if its paths need repair.
  SearchAllowance allowance_;
  Path partial_;           ///< The best that moving one object at a time has done.
  std::string hindrance_;  ///< What stopped that.
  Path path_;
  Plan result_;
};

/// Plans for each stage from where the last ended, within what is left of the limits.
Plan plan_stages(const SceneData& scene, const PlanOptions& options, const SearchOptions& search) {
  const auto began = std::chrono::steady_clock::now();
  const auto seconds = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  };
  const int count = static_cast<int>(scene.task.stages.size()) + 1;
  Path path(*scene.model);
  path.push_transit(scene.task.start);
  Plan part{.status = PlanStatus::kSolved};
  int iterations = 0;
  int done = 0;
  PlanOptions own = options;
  own.progress = [&](Progress progress) {
    progress.seconds = seconds();
    progress.iterations += iterations;
    return !options.progress || options.progress(progress);
  };
  for (; done < count && part.status == PlanStatus::kSolved; ++done) {
    own.time_limit = std::max(options.time_limit - seconds(), 1e-9);
    SearchOptions limited = search;
    if (search.max_iterations > 0)
      limited.max_iterations = std::max(search.max_iterations - iterations, 1);
    const SceneData stage = stage_of(scene, done, path.q(path.last()));
    Planner planner(stage, done > 0, own, limited);
    part = planner.run();
    iterations += part.iterations;
    path.append(planner.path(), 1, planner.path().size());
  }
  Plan result = retime(scene, path, options.seed, options.speed);
  if (part.status != PlanStatus::kSolved) {
    result.status = part.status;
    result.diagnosis = fmt::format("in stage {} of {}: {}", done, count, part.diagnosis);
  } else if (verify_aligned(scene, result).valid) {
    result.status = PlanStatus::kSolved;
  } else {
    result.diagnosis = "each stage has a valid plan, but they are not valid once joined";
  }
  result.iterations = iterations;
  result.seconds = seconds();
  return result;
}

}  // namespace

Plan plan(const Scene& scene, const PlanOptions& options) {
  const SearchOptions search_options = options.search.value_or(scene.search_options());
  check_search_options(search_options);
  check_request(scene.data(), options, search_options);
  if (options.roadmap) return plan_with_roadmap(scene, options);
  if (!scene.data().task.stages.empty()) return plan_stages(scene.data(), options, search_options);
  return Planner(scene.data(), false, options, search_options).run();
}

}  // namespace dexplan
