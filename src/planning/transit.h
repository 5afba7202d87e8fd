#pragma once

#include <array>
#include <span>
#include <vector>

#include "base/random.h"
#include "grasp/differential_ik.h"
#include "grasp/limbs.h"
#include "model/sweep.h"
#include "trajectory/path.h"
#include "trajectory/posture.h"

namespace dexplan {

/// Finds collision-free motions of the robots among resting objects: it backs both ends away from
/// what they touch, and joins them with RRT-Connect (Kuffner and LaValle, 2000).
class TransitPlanner {
 public:
  TransitPlanner(const Model& model, const Scales& scales);

  /// Appends a transit of the `mobile` joints, from the path's last knot to the configuration `to`.
  /// Where it finds none quickly, it leaves the path as it was.
  /// @param cleanly Whether to refuse a grasp that the links cannot leave or meet without grazing.
  bool connect(Path& path, std::span<const double> to, const JointMask& mobile, bool cleanly,
               Random& random);

  /// Whether connect() could leave or meet the grasp at q cleanly.
  bool can_leave_cleanly(std::span<const double> q, const JointMask& mobile);

  /// Appends a transit that takes the links off the objects, by up to this distance [m].
  void retreat(Path& path, const JointMask& mobile, double distance);

  /// Shortens a path that is one transit, with so many passes over its knots. It comes no nearer
  /// the objects than it must to leave them and to arrive.
  void shorten(Path& route, const JointMask& mobile, int passes);

 private:
  struct Tree {
    Path knots;
    std::vector<int> parents;

    void add(std::span<const double> q, int parent) {
      knots.push_transit(q);
      parents.push_back(parent);
    }
  };

  void back_away(Tree& tree, std::span<const double> q);
  bool leaves_cleanly(const Tree& tree);
  void draw(Random& random);
  double clearance(std::span<const double> q);
  bool is_clear(std::span<const double> q, std::span<const double> to);
  std::span<const double> shortcut(std::span<const double> before, std::span<const double> knot,
                                   std::span<const double> after);
  int nearest(const Tree& tree, std::span<const double> q) const;
  /// Grows the tree from a knot toward q, and returns the share of the way that it got. It keeps
  /// this much room [m] from the objects, or as much as the knot has.
  double grow(Tree& tree, int from, std::span<const double> q, double room);
  void write(Path& path);

  const Model& model_;
  const Scales& scales_;
  Sweep sweep_;
  Posture posture_;
  DifferentialIk ik_;
  std::array<Tree, 2> trees_;  ///< From the start, and from the end.
  std::vector<double> sample_, q_;
  std::vector<int> order_;
  std::span<const char> mobile_;
  Path shorter_;
};

}  // namespace dexplan
