// The rapidly-exploring random tree, from the start of a task to its goal.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "dexplan/planner.h"
#include "planning/edge.h"
#include "planning/paper/one_step.h"
#include "planning/schedule.h"
#include "planning/tree.h"
#include "trajectory/rules.h"

namespace dexplan {

class Search {
 public:
  Search(const SceneData& scene, const SearchOptions& options, const PlanOptions& plan_options);

  /// Grows the tree until it has a new path to the goal. Gives nothing once the iterations have run
  /// out, or the budget of the thread that made the search.
  /// @param more_iterations After which it gives nothing for now; 0 for no limit.
  std::optional<Path> next_path(int more_iterations = 0);

  /// How it stands. Any thread may ask, at any time.
  Progress progress() const;

  /// The path that ends nearest the goal, of all the trees grown.
  const Path& best_path() const { return best_path_; }

  const SearchTree& best_tree();
  int iterations() const { return iterations_; }

  int count(Outcome outcome) const { return outcomes_[static_cast<int>(outcome)]; }
  /// For each command, the edges that failed for want of its effort.
  const std::vector<int>& overloads() const { return overloads_; }

 private:
  struct Job {
    int generation = 0;  ///< Of the tree that its edges grow from.
    std::vector<Edge> edges;
    std::size_t committed = 0;  ///< Of its edges.
  };

  void restart();
  void prepare(Job& job);
  void choose_target(Edge& edge);
  void choose_parent(Edge& edge);
  void aim(Edge& edge);
  /// Returns the node at the edge's end.
  int add(const Edge& edge);
  void note_node(int index);
  bool commit(Job& job);
  Schedule::Work work();

  const Model& model_;
  const Task& task_;
  const SearchOptions options_;
  const PlanOptions& plan_options_;
  const Scales scales_;
  const bool can_stabilize_;
  const int firm_trees_;  ///< The first so many grow by firm steps alone.
  Tree tree_;
  std::vector<Job> jobs_;
  std::vector<std::unique_ptr<Extender>> extenders_;
  std::unique_ptr<OneStep> one_step_;  ///< Takes the extenders' place, if the options say so.
  std::vector<double> delta_;
  std::vector<Range> workspace_;

  int prepared_ = 0;  ///< Edges.
  int iterations_ = 0;
  int generation_ = 0;
  int restart_at_ = 0;
  int pause_at_ = 0;
  double generation_best_ = 0;
  std::array<int, static_cast<int>(Outcome::kCount)> outcomes_{};
  std::vector<int> overloads_;
  std::optional<Path> found_;

  Path best_path_;
  Separation best_error_{kInfinity, kInfinity};
  double best_distance_ = kInfinity;
  int best_node_ = -1;  ///< -1 once it belongs to an earlier tree.
  SearchTree best_tree_;
  mutable std::mutex progress_mutex_;
  Progress progress_;
  Schedule schedule_;  ///< Last, so that its threads end first.
};

}  // namespace dexplan
