#include "planning/paper/paper_planner.h"

#include <algorithm>
#include <cmath>

#include "base/budget.h"
#include "trajopt/descent.h"

namespace dexplan {
namespace {

/// The further a raw path runs, the less like the truth it is, so many small trees beat one large.
constexpr int kTreeIterations = 250;
/// Trees without a real gain, after which it starts afresh. A poor first grasp is seldom mended.
constexpr int kMostIdleTrees = 4;
constexpr double kRealGain = 0.8;  // The share of a distance that is left after one.

}  // namespace

PaperPlanner::PaperPlanner(const SceneData& scene, const SearchOptions& options,
                           const PlanOptions& plan_options)
    : model_(*scene.model),
      task_(scene.task),
      options_(options),
      plan_options_(plan_options),
      scales_(model_),
      repair_(scene, options.kappa, plan_options.seed),
      delta_(model_.nv_objects()),
      rooted_(scene),
      reseeded_(plan_options),
      best_path_(model_) {
  start_afresh();
}

void PaperPlanner::start_afresh() {
  footholds_.clear();
  to_beat_ = kInfinity;
  Path start(model_);
  start.push_transit(task_.start);
  add(-1, start, -1);
}

int PaperPlanner::add(int parent, const Path& piece, int root) {
  const Separation error = task_.goal.error(model_, piece.q(piece.last()), delta_);
  const double distance = scaled_norm(scales_, delta_);
  const bool gains = root < 0 || distance < kRealGain * footholds_[root].distance;
  const int added = static_cast<int>(footholds_.size());
  footholds_.push_back({parent, piece, distance, gains ? 0 : footholds_[root].tries});
  if (distance < to_beat_) {
    to_beat_ = kRealGain * distance;
    idle_trees_ = 0;
  }
  if (distance < best_distance_) {
    best_distance_ = distance;
    best_error_ = error;
    best_path_ = path_to(added);
  }
  return added;
}

Path PaperPlanner::path_to(int foothold) const {
  std::vector<int> chain;
  for (; foothold > 0; foothold = footholds_[foothold].parent) chain.push_back(foothold);
  std::ranges::reverse(chain);
  Path path = footholds_.front().piece;
  for (const int i : chain) path.append(footholds_[i].piece, 1, footholds_[i].piece.size());
  return path;
}

int PaperPlanner::choose_root() {
  if (idle_trees_ >= kMostIdleTrees * persistence()) {
    ++fresh_starts_;
    start_afresh();
  }
  ++idle_trees_;
  // Each try stretches a foothold's distance. The offset lets that tell even next to the goal.
  constexpr double kStretch = 1.5;
  constexpr double kOffset = 0.3;  // [units]
  const auto root = std::ranges::min_element(footholds_, {}, [](const Foothold& foothold) {
    return (foothold.distance + kOffset) * std::pow(kStretch, foothold.tries);
  });
  ++root->tries;
  return static_cast<int>(root - footholds_.begin());
}

/// Returns its raw path to the goal, or else the one that ends nearest.
Path PaperPlanner::grow_tree(int root) {
  const Path& piece = footholds_[root].piece;
  rooted_.task.start.assign(piece.q(piece.last()).begin(), piece.q(piece.last()).end());
  reseeded_.seed = Random(plan_options_.seed, trees_++).bits();
  reseeded_.keep_tree = plan_options_.keep_tree && root == 0;
  // A search that is not to stop at the goal spends all its iterations on one tree.
  int iterations = options_.stop_at_goal ? static_cast<int>(kTreeIterations * persistence()) : 0;
  if (options_.max_iterations > 0)
    iterations = std::min(iterations, options_.max_iterations - iterations_);

  search_.emplace(rooted_, options_, reseeded_);
  Path raw = search_->next_path(iterations).value_or(search_->best_path());
  if (reseeded_.keep_tree) tree_ = search_->best_tree();
  iterations_ += search_->iterations();
  search_.reset();
  return raw;
}

std::optional<Path> PaperPlanner::next_path() {
  while (!out_of_time() &&
         (options_.max_iterations == 0 || iterations_ < options_.max_iterations)) {
    const int root = choose_root();
    const Path raw = grow_tree(root);
    const Path& before = footholds_[root].piece;
    int end = root;
    for (const Path& piece : repair_.run(raw, before.u(before.last()))) end = add(end, piece, root);
    if (end == root) continue;
    if (Path path = path_to(end); come_to_rest(model_, task_.goal, path)) return path;
  }
  return std::nullopt;
}

Progress PaperPlanner::progress() const {
  const Progress growing = search_ ? search_->progress() : Progress{};
  return {0, iterations_ + growing.iterations, static_cast<int>(footholds_.size()) + growing.nodes,
          best_error_.position, best_error_.angle};
}

}  // namespace dexplan
