// The paper's planner, whole: its RRT and its refinement, by turns. docs/studies.md describes it.
#pragma once

#include <optional>
#include <vector>

#include "planning/paper/repair.h"
#include "planning/search.h"

namespace dexplan {

/// Grows a small tree, and repairs the path that ends nearest the goal. Where that falls short, the
/// next tree grows from a state that valid motions have reached.
class PaperPlanner {
 public:
  /// The arguments must outlive it.
  PaperPlanner(const SceneData& scene, const SearchOptions& options,
               const PlanOptions& plan_options);

  /// A new path of valid motions to the goal. Gives nothing once the iterations have run out, or
  /// this thread's budget.
  std::optional<Path> next_path();

  /// The valid path that ends nearest the goal.
  const Path& best_path() const { return best_path_; }
  /// The last that grew from the start, if PlanOptions::keep_tree.
  const SearchTree& tree() const { return tree_; }
  Progress progress() const;

 private:
  /// Where a repaired piece ends.
  struct Foothold {
    int parent;
    Path piece;
    double distance;  ///< [units] From the goal.
    int tries;        ///< Trees grown from it, or from those before it that were about as near.
  };

  void start_afresh();
  /// 1 at first. It grows with each fresh start, for tasks that need long detours.
  double persistence() const { return 1 + fresh_starts_ / 10.0; }
  int choose_root();
  Path grow_tree(int root);
  /// Returns the new foothold.
  int add(int parent, const Path& piece, int root);
  Path path_to(int foothold) const;

  const Model& model_;
  const Task& task_;
  const SearchOptions& options_;
  const PlanOptions& plan_options_;
  const Scales scales_;
  PathRepair repair_;
  std::vector<Foothold> footholds_;  ///< The first is the start.
  std::vector<double> delta_;

  SceneData rooted_;  ///< The scene, starting at the present tree's root.
  PlanOptions reseeded_;
  std::optional<Search> search_;

  int iterations_ = 0;  ///< Of the trees before the present one.
  int trees_ = 0;
  int fresh_starts_ = 0;
  int idle_trees_ = 0;  ///< Since the last real gain.
  double to_beat_ = 0;  ///< [units] The distance that would be one.

  Path best_path_;
  double best_distance_ = kInfinity;
  Separation best_error_;
  SearchTree tree_;
};

}  // namespace dexplan
