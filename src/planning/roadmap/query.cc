// Answers a task from a roadmap: its motions where they serve, and the search where they do not.
#include <algorithm>
#include <chrono>

#include "base/spans.h"
#include "planning/ending.h"
#include "planning/roadmap/align.h"
#include "planning/roadmap/follow.h"
#include "planning/roadmap/signature.h"
#include "trajectory/retime.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// Timing a transit adds knots along its lines, and would add more if they stayed.
bool is_corner(const Matrix& q, Eigen::Index k) {
  if (k + 1 == q.rows()) return true;
  const Vector before = (q.row(k) - q.row(k - 1)).normalized();
  const Vector after = (q.row(k + 1) - q.row(k)).normalized();
  return (before - after).norm() > 1e-7;
}

void append_plan(const Plan& plan, Path& path) {
  for (const Segment& segment : plan.segments) {
    for (Eigen::Index k = 1; k < segment.q.rows(); ++k) {
      if (segment.kind == SegmentKind::kContact) {
        path.push(segment.kind, as_span(segment.q.row(k)), as_span(segment.u.row(k - 1)));
      } else if (is_corner(segment.q, k)) {
        path.push_transit(as_span(segment.q.row(k)));
      }
    }
  }
}

class RoadmapQuery {
 public:
  RoadmapQuery(const Scene& scene, const PlanOptions& options, const RoadmapGraph& graph)
      : scene_(scene),
        model_(*scene.data().model),
        task_(scene.data().task),
        options_(options),
        search_options_(options.search.value_or(scene.search_options())),
        graph_(graph),
        follower_(model_, options.seed),
        aligner_(model_, options.seed),
        path_(model_) {
    path_.push_transit(task_.start);
  }

  Plan run() {
    Plan result;
    if (travel() && add_ending(model_, task_, options_.seed, path_)) result = describe_path();
    if (result.status != PlanStatus::kSolved) {
      // The roadmap may have led somewhere worse than the start.
      const Plan partial = describe_path();
      result = search(task_, task_.start, 0);
      if (result.status != PlanStatus::kSolved && shortfall(partial) < shortfall(result)) {
        result.segments = partial.segments;
        result.position_error = partial.position_error;
        result.angle_error = partial.angle_error;
      }
    }
    result.iterations = iterations_;
    result.seconds = seconds();
    return result;
  }

 private:
  static constexpr int kMostMoves = 60;
  static constexpr int kMostFailures = 3;
  static constexpr int kMostBridges = 2;
  static constexpr int kMostMisalignments = 3;
  static constexpr int kShortSearch = 400;  ///< Iterations.

  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - begun_).count();
  }
  std::span<const double> here() const { return path_.q(path_.last()); }
  double shortfall(const Plan& plan) const {
    return Separation{plan.position_error, plan.angle_error}.share_of(task_.goal.tolerance);
  }

  /// One is always kept back, for the search from the start to say why it ended.
  int spare_iterations() const {
    const int most = search_options_.max_iterations;
    return most > 0 ? most - iterations_ - 1 : std::numeric_limits<int>::max();
  }
  bool may_go_on() const {
    return spare_iterations() > 0 && !interrupted_ && seconds() < options_.time_limit;
  }

  /// The ordinary planner, within what is left of the budget, and within `most` unless that is 0.
  Plan search(const Task& task, std::span<const double> from, int most) {
    SceneData data = scene_.data();
    data.task = task;
    data.task.start.assign(from.begin(), from.end());
    if (most > 0) {  // This is only a part of the way.
      data.task.lets_go = data.task.keeps_bystanders = false;
      data.task.goal.joints.clear();
    }
    PlanOptions options = options_;
    options.roadmap.reset();
    options.time_limit = std::max(options_.time_limit - seconds(), 1e-9);
    options.search = search_options_;
    if (most > 0) {
      options.search->max_iterations = std::min(most, spare_iterations());
    } else if (search_options_.max_iterations > 0) {
      options.search->max_iterations -= iterations_;
    }
    options.progress = [&](Progress progress) {
      progress.seconds = seconds();
      progress.iterations += iterations_;
      interrupted_ = interrupted_ || (options_.progress && !options_.progress(progress));
      return !interrupted_;
    };
    Plan found = plan(Scene(std::make_shared<const SceneData>(std::move(data))), options);
    iterations_ += found.iterations;
    return found;
  }

  bool extend_by_search(const Task& task) {
    const Plan found = search(task, here(), kShortSearch);
    if (found.status == PlanStatus::kSolved) append_plan(found, path_);
    return found.status == PlanStatus::kSolved;
  }

  bool align_with(const Path& motion) {
    if (misalignments_ == kMostMisalignments) return false;
    const bool aligned = aligner_.align(motion.q(0), path_);
    misalignments_ += aligned ? 0 : 1;
    return aligned;
  }

  bool bridge_to(const Path& motion) {
    constexpr double kNear = 0.1;  // [units]
    Task task = task_;
    task.goal.aim_at(motion.q(0));
    task.goal.tolerance.position = kNear * Scales(model_).size;
    task.goal.tolerance.angle = kNear;
    return extend_by_search(task);
  }

  /// Extends the path toward the goal, choosing afresh after each move. Returns whether it arrived.
  bool travel() {
    std::vector<bool> banned(graph_.motions().size());
    std::vector<double> costs = graph_.costs_to_go(task_, banned);
    for (int moves = 0, bridges = 0; moves < kMostMoves && may_go_on(); ++moves) {
      const RoadmapGraph::Choice choice = graph_.choose(task_, here(), costs);
      if (choice.move < 0 || (choice.bridge && ++bridges > kMostBridges)) break;
      ++iterations_;
      const Path motion = graph_.path_of(choice.move);
      const bool at_start = (choice.align && align_with(motion)) || !choice.bridge ||
                            (may_go_on() && bridge_to(motion));
      if (at_start && follower_.follow(motion, path_)) {
        costs[choice.move] = kInfinity;  // To take it twice would be to go round in a circle.
      } else if (std::ranges::count(banned, true) + 1 == kMostFailures) {
        break;
      } else {
        banned[graph_.motion_of(choice.move)] = true;
        costs = graph_.costs_to_go(task_, banned);
      }
    }
    return path_.size() > 1 &&
           (follower_.finish(task_, path_) || (may_go_on() && extend_by_search(task_)));
  }

  Plan describe_path() const {
    Plan result = retime(scene_.data(), path_, options_.seed, options_.speed);
    if (shortfall(result) <= 1 && verify(scene_, result).valid) result.status = PlanStatus::kSolved;
    return result;
  }

  const std::chrono::steady_clock::time_point begun_ = std::chrono::steady_clock::now();
  const Scene& scene_;
  const Model& model_;
  const Task& task_;
  const PlanOptions& options_;
  const SearchOptions search_options_;
  const RoadmapGraph& graph_;
  MotionFollower follower_;
  Aligner aligner_;
  Path path_;
  int iterations_ = 0;
  int misalignments_ = 0;
  bool interrupted_ = false;
};

}  // namespace

Plan plan_with_roadmap(const Scene& scene, const PlanOptions& options) {
  if (options.search.value_or(scene.search_options()).one_step) {
    throw InputError({}, "the one-step search cannot use a roadmap", "use the default search");
  }
  const RoadmapData& roadmap = options.roadmap->data();
  const Scene known = scene_for(scene, *options.roadmap);
  check_unchanged(roadmap.signature, known.data(), {});
  return RoadmapQuery(known, options, roadmap.graph).run();
}

}  // namespace dexplan
