#pragma once

#include <array>
#include <span>
#include <vector>

#include "dexplan/plan.h"
#include "model/scales.h"
#include "planning/node_index.h"
#include "task/scene_data.h"
#include "trajectory/path.h"

namespace dexplan {

/// States that the search has reached, each with its local Mahalanobis metric.
class Tree {
 public:
  struct Node {
    int parent = -1;
    int first_knot = 0;  ///< Of the edge that leads here, in knots().
    int knot = 0;        ///< Its own.
    int iteration = 0;
    bool regrasp = false;  ///< Whether the edge that leads here has a transit.
    bool held = false;     ///< The objects cannot be let go here.
    /// Stretch the distance from a node that has been tried, so that it cannot soak up every
    /// attempt: for going on with its grasp, and for a new one.
    std::array<double, 2> penalty{};
    std::array<double, 2> goal_penalty{};
  };

  Tree(const Model& model, const Scales& scales, double gamma);

  void clear();
  int size() const { return static_cast<int>(nodes_.size()); }
  Node& node(int index) { return nodes_[index]; }
  const Node& node(int index) const { return nodes_[index]; }
  const Path& knots() const { return knots_; }
  std::span<const double> q(int index) const { return knots_.q(nodes_[index].knot); }

  /// Appends knots to the edge that the next add() ends.
  void extend(const Path& path, int first, int end) { knots_.append(path, first, end); }
  /// Makes a node of the last knot. `reach` is B B' for the objects, in units.
  int add(int parent, int iteration, std::span<const double> reach);

  /// The node from which a target is easiest to reach; -1 if there is none. With its own grasp,
  /// that is by its metric. A new grasp can push any way, so then plain distance decides.
  int nearest(const Goal& target, bool regrasp, bool to_goal, bool releasable);

  /// The knots from the root to a node.
  Path path_to(int index) const;
  SearchTree describe(int end) const;

 private:
  std::span<const double> matrix(const std::vector<double>& all, int index) const;

  const Model& model_;
  const Scales& scales_;
  const double gamma_;
  std::vector<Node> nodes_;
  Path knots_;
  NodeIndex index_;
  std::vector<double> reach_;    ///< Each node's B B' + gamma I.
  std::vector<double> factors_;  ///< Its lower Cholesky factor.
  std::vector<double> delta_;
};

}  // namespace dexplan
