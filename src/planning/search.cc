#include "planning/search.h"

#include <algorithm>
#include <utility>

#include "base/parallel.h"
#include "planning/schedule.h"

namespace dexplan {
namespace {

/// Edges that the first tree may try without coming a tenth nearer. Each later tree gets more.
constexpr int kPatience = 400;
constexpr int kFirmTrees = 2;
constexpr int kStableTrees = 2;
/// One more job may be in progress after each so many edges.
constexpr int kEdgesPerWindow = 1000;

// What an attempt adds to its node's penalty. The more like the next it is, the more it adds.
constexpr double kNewGraspPenalty = 0.03;
constexpr double kNewTargetPenalty = 0.1;
constexpr double kSameTryPenalty = 0.5;
constexpr double kSpurnedPenalty = 100;

}  // namespace

Search::Search(const SceneData& scene, const SearchOptions& options,
               const PlanOptions& plan_options)
    : model_(*scene.model),
      task_(scene.task),
      options_(options),
      plan_options_(plan_options),
      scales_(model_),
      can_stabilize_(GraspStability(model_, scales_).is_possible()),
      firm_trees_(GraspStability(model_, scales_).must_be_firm(task_) ? kFirmTrees : 0),
      tree_(model_, scales_, options.gamma),
      jobs_(Schedule::kMostJobs),
      extenders_(std::min(thread_count(plan_options.threads), Schedule::kMostJobs)),
      delta_(model_.nv_objects()),
      overloads_(model_.nu()),
      best_path_(model_),
      schedule_(work(), static_cast<int>(extenders_.size())) {
  if (options.one_step)
    one_step_ = std::make_unique<OneStep>(scene, scales_, options_, plan_options);
  restart();
  progress_ = {0, 0, 1, best_error_.position, best_error_.angle};
}

const SearchTree& Search::best_tree() {
  if (plan_options_.keep_tree && best_node_ >= 0) best_tree_ = tree_.describe(best_node_);
  return best_tree_;
}

void Search::restart() {
  best_tree();
  best_node_ = -1;
  ++generation_;
  generation_best_ = kInfinity;
  tree_.clear();
  Path root(model_);
  root.push_transit(task_.start);
  tree_.extend(root, 0, 1);
  note_node(tree_.add(
      -1, iterations_,
      one_step_ ? one_step_->reach() : std::vector<double>(delta_.size() * delta_.size())));
}

void Search::note_node(int index) {
  const Separation error = task_.goal.error(model_, tree_.q(index), delta_);
  const double distance = scaled_norm(scales_, delta_);
  if (distance < 0.9 * generation_best_) {
    generation_best_ = distance;
    restart_at_ = iterations_ + kPatience * generation_;
  }
  if (distance >= best_distance_) return;
  best_distance_ = distance;
  best_error_ = error;
  best_node_ = index;
  best_path_ = tree_.path_to(index);
}

void Search::choose_target(Edge& edge) {
  edge.extension.target = task_.goal;
  // Where going straight for the goal has failed, every other tree explores more, and farther
  // afield.
  const bool exploring = generation_ % 2 == 0 && options_.goal_bias < 1;
  edge.to_goal = edge.random.chance(options_.goal_bias * (exploring ? 0.4 : 1));
  edge.extension.must_hold = edge.to_goal;
  if (edge.to_goal) return;
  workspace_ = task_.workspace;
  if (exploring) {
    const double growth = edge.random.uniform(0, 0.5 * generation_);
    for (Range& range : workspace_) {
      const double more = growth * (range.upper - range.lower) / 2;
      range = {range.lower - more, range.upper + more};
    }
  }
  draw_subgoal(model_, workspace_, edge.random, edge.extension.target);
}

void Search::choose_parent(Edge& edge) {
  // A whole new grasp is the quicker and the greater change, so most start where one is possible.
  const bool releasable = edge.regrasp && !edge.random.chance(0.3);
  edge.parent = tree_.nearest(edge.extension.target, edge.regrasp, edge.to_goal, releasable);
  if (edge.parent < 0)
    edge.parent = tree_.nearest(edge.extension.target, true, edge.to_goal, false);
  Tree::Node& parent = tree_.node(edge.parent);
  const double same_grasp = edge.to_goal ? kSameTryPenalty : kNewTargetPenalty;
  (edge.to_goal ? parent.goal_penalty : parent.penalty)[edge.regrasp] +=
      edge.regrasp ? kNewGraspPenalty : same_grasp;
  edge.held = parent.held;
}

void Search::aim(Edge& edge) {
  Random& random = edge.random = Random(plan_options_.seed, prepared_++);
  choose_target(edge);
  edge.regrasp = random.chance(options_.regrasp_probability);
  if (one_step_) {
    edge.parent = one_step_->nearest(tree_, edge.extension.target);
  } else {
    choose_parent(edge);
  }
  edge.lead_in.start_from(tree_.knots(), tree_.node(edge.parent).knot);
  if (one_step_) return;

  Extension& extension = edge.extension;
  extension.max_steps = options_.edge_steps;
  // Some tasks cannot be done with care, such as rolling a ball with one finger.
  extension.params = {.step = options_.step_size,
                      .stable = generation_ <= kStableTrees + firm_trees_ && can_stabilize_,
                      .firm = generation_ <= firm_trees_};
  extension.params.friction += random.uniform(-0.1, 0.1);
  extension.params.flat = random.chance(0.5);
  extension.position_weight = random.log_uniform(0.5, 3);
}

void Search::prepare(Job& job) {
  job.generation = generation_;
  job.committed = 0;
  while (std::ssize(job.edges) < (one_step_ ? 1 : cone::kMaxLanes)) job.edges.emplace_back(model_);
  for (Edge& edge : job.edges) aim(edge);
}

int Search::add(const Edge& edge) {
  const Path& path = edge.extension.path;
  const std::size_t entries = delta_.size() * delta_.size();
  tree_.extend(edge.lead_in, 1, edge.lead_in.size());
  int node = edge.parent;
  for (std::size_t k = 0; k < edge.nodes.size(); ++k) {
    tree_.extend(path, k == 0 ? 1 : edge.nodes[k - 1] + 1, edge.nodes[k] + 1);
    node = tree_.add(node, iterations_, std::span(edge.reach).subspan(k * entries, entries));
    if (edge.to_goal && (edge.nodes[k] < path.last() || edge.extension.stop != Stop::kOutOfSteps))
      tree_.node(node).goal_penalty[0] = kSameTryPenalty;
    tree_.node(node).held = edge.aloft[k];
    note_node(node);
  }
  return node;
}

/// Returns false, perhaps before the job's last edge, if there is a path or no iteration is left.
bool Search::commit(Job& job) {
  const auto must_pause = [&] {
    return found_ || (iterations_ > 0 &&
                      (iterations_ == options_.max_iterations || iterations_ == pause_at_));
  };
  while (job.committed < job.edges.size() && !must_pause()) {
    const Edge& edge = job.edges[job.committed++];
    ++iterations_;
    ++outcomes_[static_cast<int>(edge.outcome)];
    const bool steered = edge.outcome == Outcome::kStalled || edge.outcome == Outcome::kRefused;
    if (steered && edge.extension.weakest >= 0) ++overloads_[edge.extension.weakest];
    if (job.generation != generation_) continue;
    tree_.node(edge.parent).held |= edge.held;
    if (edge.outcome != Outcome::kAdded) continue;
    const bool moved = edge.lead_in.size() > 1 || edge.extension.path.size() > 1;
    const int end = moved ? add(edge) : edge.parent;
    if (!edge.to_goal || edge.extension.stop != Stop::kArrived) continue;
    found_ = tree_.path_to(end);
    best_node_ = end;
    // If the search is asked again then this path did not serve, and nor would its like.
    tree_.node(end).goal_penalty = {kSpurnedPenalty, kSameTryPenalty};
  }
  if (!must_pause() && !one_step_ && iterations_ >= restart_at_) restart();
  const std::scoped_lock lock(progress_mutex_);
  progress_ = {0, iterations_, tree_.size(), best_error_.position, best_error_.angle};
  return !must_pause();
}

Schedule::Work Search::work() {
  return {.window = [this] { return one_step_ ? 1 : 2 + iterations_ / kEdgesPerWindow; },
          .prepare = [this](int slot) { prepare(jobs_[slot]); },
          .run =
              [this](int slot, int worker) {
                if (one_step_) return one_step_->extend(jobs_[slot].edges.front());
                auto& extender = extenders_[worker];
                if (!extender)
                  extender =
                      std::make_unique<Extender>(model_, scales_, plan_options_.contact_sampler);
                extender->run(jobs_[slot].edges);
              },
          .commit = [this](int slot) { return commit(jobs_[slot]); }};
}

std::optional<Path> Search::next_path(int more_iterations) {
  pause_at_ = more_iterations > 0 ? iterations_ + more_iterations : 0;
  schedule_.resume();
  return std::exchange(found_, std::nullopt);
}

Progress Search::progress() const {
  const std::scoped_lock lock(progress_mutex_);
  return progress_;
}

}  // namespace dexplan
