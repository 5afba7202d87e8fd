// A roadmap's motions, and the routes that they make.
#pragma once

#include <span>
#include <vector>

#include "model/scales.h"
#include "model/symmetry.h"
#include "task/scene_data.h"
#include "trajectory/path.h"

namespace dexplan {

/// [units] Objects this near a motion's start lie as they did, so its steps hold as they are.
inline constexpr double kSamePose = 1e-7;

/// A motion is the contact steps from a new grasp until the robots let go. A move is a motion with
/// the object turned by a symmetry. One move may follow another that ends near its start, since
/// feedback closes small gaps; a search closes the rest. Costs are in steps.
class RoadmapGraph {
 public:
  explicit RoadmapGraph(std::shared_ptr<const Model> model);

  void add(Path motion);

  const std::vector<Path>& motions() const { return motions_; }
  const Symmetries& symmetries() const { return symmetries_; }
  int moves() const { return static_cast<int>(motions_.size()) * symmetries_.size(); }
  int motion_of(int move) const { return move / symmetries_.size(); }
  Path path_of(int move) const;

  /// Of a motion, with the transit before it.
  static double cost(const Path& motion);

  /// For each move, the cost from its start to the goal. Motions that are `banned` take no part.
  std::vector<double> costs_to_go(const Task& task, const std::vector<bool>& banned) const;

  /// Whether moves that join with no gap lead from the task's start to its goal.
  bool answers(const Task& task) const;

  struct Choice {
    int move = -1;        ///< -1 to search for the goal itself.
    bool bridge = false;  ///< Whether a search must first bring the objects to the move's start.
    bool align = false;   ///< Whether to try an Aligner before that, or before feedback.
    double cost = 0;      ///< All the way to the goal.
  };
  /// The cheapest way on from q.
  Choice choose(const Task& task, std::span<const double> q, std::span<const double> costs) const;

 private:
  /// With no turn, the motion `from` may be followed by another under this turn.
  struct Link {
    int from;
    int turn;
    double cost;
  };

  /// The objects' pose as a point whose distances, while small, are in units.
  std::vector<double> embed(std::span<const double> q, int turn = 0) const;
  double search_cost(const Task& task, std::span<const double> q, std::span<double> delta) const;
  /// Of crossing a gap into a motion.
  double entry_cost(double gap, int motion) const;
  void link(int from, int to);

  std::shared_ptr<const Model> model_;
  Scales scales_;
  Symmetries symmetries_;
  bool aligns_;  ///< Whether the robots have the limbs to put the objects down exactly.
  std::vector<Path> motions_;
  std::vector<std::vector<double>> starts_;  ///< Embedded, for each move.
  std::vector<std::vector<double>> ends_;    ///< Embedded, for each motion.
  std::vector<std::vector<Link>> links_;     ///< Into each motion.
  std::vector<int> inverses_;                ///< Of each turn.
};

}  // namespace dexplan
