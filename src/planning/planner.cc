// plan(): checks the request, runs the search against the clock, and verifies what it finds.
#include "dexplan/planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "planning/refine.h"
#include "planning/roadmap/roadmap.h"
#include "planning/search.h"
#include "task/search_fields.h"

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
  if (std::ranges::count(scene.task.goal.aimed, true) == 0) {
    throw InputError({scene.name}, "the scene has no goal", "give an object a pose under `goal`");
  }
}

/// Names the commonest way for an edge to fail.
std::string diagnose(const Search& search) {
  const auto reasons = std::to_array<std::pair<Outcome, const char*>>({
      {Outcome::kStalled,
       "the robots touched the objects but could not move them nearer: the goal may be beyond "
       "their reach or strength, or need more friction"},
      {Outcome::kRefused,
       "even short steps would glide or penetrate: an object may be falling, or contact_margin may "
       "be too small"},
      {Outcome::kHeld, "the objects would fall if let go, so the robots could not regrasp"},
      {Outcome::kNoGrasp,
       "no pose was found in which the robots touch the objects: they may be out of reach"},
      {Outcome::kNoTransit, "no collision-free motion reached the new grasp"},
  });
  const auto& [outcome, reason] = *std::ranges::max_element(
      reasons, {}, [&](const auto& entry) { return search.count(entry.first); });
  if (search.count(outcome) == 0)
    return "the search was stopped while it was still making progress";
  return fmt::format("in {} of {} attempts, {}", search.count(outcome), search.iterations(),
                     reason);
}

class Planner {
 public:
  Planner(const Scene& scene, const PlanOptions& options, const SearchOptions& search_options)
      : scene_(scene),
        model_(*scene.data().model),
        task_(scene.data().task),
        options_(options),
        search_options_(search_options),
        search_(scene.data(), search_options, options) {}

  Plan run() {
    if (starts_at_goal()) {
      status_ = PlanStatus::kSolved;
    } else {
      conclude(search_.run([&](const Path& path) { return accept(path); }, [&] { return poll(); }));
    }
    result_.status = status_;
    result_.tree = search_.best_tree();
    result_.iterations = search_.iterations();
    result_.seconds = seconds();
    return std::move(result_);
  }

 private:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - begun_).count();
  }

  /// Makes a path the result.
  void take(const Path& path) { result_ = to_plan(scene_.data(), path, options_.seed); }

  bool take_and_verify(const Path& path) {
    take(path);
    return verify(scene_, result_).valid;
  }

  /// If so, the plan is one step in which the robots hold still.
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
    return take_and_verify(path);
  }

  bool repair(const Path& path) {
    return take_and_verify(
        Refiner(model_, task_, SteeringParams{}.step, options_.seed).repair(path));
  }

  /// Whether a path to the goal ends the search.
  bool accept(const Path& path) {
    if (search_options_.one_step) return !options_.refine || repair(path);
    const double fine = search_options_.step_size / 2;
    return (options_.refine &&
            take_and_verify(Refiner(model_, task_, fine, options_.seed).refine(path))) ||
           take_and_verify(path);
  }

  void conclude(bool arrived) {
    if (search_options_.one_step) {
      conclude_one_step(arrived);
    } else if (arrived) {
      status_ = PlanStatus::kSolved;
    } else {
      take(search_.best_path());
      result_.diagnosis = diagnose(search_);
    }
  }

  /// The paper's search finds paths that jump and glide, so only a repaired one can be solved.
  void conclude_one_step(bool arrived) {
    if (!options_.refine) {
      take(search_.best_path());
      if (status_ == PlanStatus::kIterationLimit) status_ = PlanStatus::kUnverified;
      result_.diagnosis = "an unrefined one-step path may jump, glide and penetrate";
    } else if (arrived || repair(search_.best_path())) {
      status_ = PlanStatus::kSolved;
    } else {
      result_.diagnosis =
          "valid steps could not follow the one-step search's best path to the goal";
    }
  }

  /// Whether to go on.
  bool poll() {
    constexpr double kReportEvery = 0.05;  // [s]
    const double now = seconds();
    if (now >= options_.time_limit) status_ = PlanStatus::kTimeLimit;
    if (options_.progress && now >= next_report_) {
      next_report_ = now + kReportEvery;
      const Separation error = search_.best_error();
      const Progress progress{now, search_.iterations(), search_.nodes(), error.position,
                              error.angle};
      if (!options_.progress(progress)) status_ = PlanStatus::kInterrupted;
    }
    return status_ == PlanStatus::kIterationLimit;
  }

  const std::chrono::steady_clock::time_point begun_ = std::chrono::steady_clock::now();
  const Scene& scene_;
  const Model& model_;
  const Task& task_;
  const PlanOptions& options_;
  const SearchOptions& search_options_;
  Search search_;
  Plan result_;
  PlanStatus status_ = PlanStatus::kIterationLimit;
  double next_report_ = 0;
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
