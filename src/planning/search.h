// The rapidly-exploring random tree, from the start of a task to its goal.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "dexplan/planner.h"
#include "planning/edge.h"
#include "planning/paper/one_step.h"
#include "planning/tree.h"
#include "trajectory/rules.h"

namespace dexplan {

class Search {
 public:
  Search(const SceneData& scene, const SearchOptions& options, const PlanOptions& plan_options);

  /// Grows the tree until `accept` takes a path to the goal, `poll` returns false or the iterations
  /// run out. Returns whether a path was taken.
  bool run(const std::function<bool(const Path&)>& accept, const std::function<bool()>& poll);

  /// The path that ends nearest the goal, of all the trees grown.
  const Path& best_path() const { return best_path_; }
  Separation best_error() const { return best_error_; }
  const SearchTree& best_tree();
  int iterations() const { return iterations_; }
  int nodes() const { return tree_.size(); }
  int count(Outcome outcome) const { return outcomes_[static_cast<int>(outcome)]; }

 private:
  struct Job {
    int generation = 0;  ///< Of the tree that its edges grow from.
    std::vector<Edge> edges;
  };

  void restart();
  void prepare(Job& job);
  void choose_target(Edge& edge);
  void choose_parent(Edge& edge);
  void aim(Edge& edge);
  /// Returns the node at the edge's end.
  int add(const Edge& edge);
  void note_node(int index);
  bool commit(const Job& job, const std::function<bool(const Path&)>& accept);

  const Model& model_;
  const Task& task_;
  const SearchOptions options_;
  const PlanOptions& plan_options_;
  const Scales scales_;
  const bool can_stabilize_;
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
  double generation_best_ = 0;
  std::array<int, static_cast<int>(Outcome::kCount)> outcomes_{};
  bool solved_ = false;

  Path best_path_;
  Separation best_error_{kInfinity, kInfinity};
  double best_distance_ = kInfinity;
  int best_node_ = -1;  ///< -1 once it belongs to an earlier tree.
  SearchTree best_tree_;
};

}  // namespace dexplan
