#include "planning/transit.h"

#include <algorithm>

#include "base/budget.h"

namespace dexplan {
namespace {

constexpr int kTransitSamples = 30;    // A grasp that needs more is not worth the time.
constexpr double kTransitRoom = 0.05;  // [sizes] Kept from the objects, where there is as much.

/// A transit may start as deep as a contact step may end, and stays inside the rule throughout.
constexpr Sweep::Limits kTransitLimits{.stop = 6.5e-4, .between = 9.5e-4};

}  // namespace

TransitPlanner::TransitPlanner(const Model& model, const Scales& scales)
    : model_(model),
      scales_(scales),
      sweep_(model),
      posture_(model),
      ik_(model, scales),
      trees_{Tree{Path(model), {}}, Tree{Path(model), {}}},
      sample_(model.nq()),
      q_(model.nq()),
      shorter_(model) {}

/// Starts a tree at q, with a chain of knots that stand ever farther off.
void TransitPlanner::back_away(Tree& tree, std::span<const double> q) {
  tree.knots.truncate(0);
  tree.parents.clear();
  tree.add(q, -1);
  ik_.set(q, mobile_);
  for (const double clearance : {0.1, 0.35}) {
    ik_.avoid(clearance * scales_.size, 1.3 * clearance * scales_.size);
    // The first line is short, since the links move on arcs that could dip into the objects again.
    const bool first = tree.knots.size() == 1;
    ik_.move(first ? 0.15 : 0.5);
    if (grow(tree, tree.knots.last(), ik_.q(), first ? 0 : kInfinity) < 1) return;
  }
}

/// Whether a tree's first line takes every link off the objects, and does so from early on.
bool TransitPlanner::leaves_cleanly(const Tree& tree) {
  constexpr double kEarly = 0.4;  // Of the line.
  if (tree.knots.size() < 2) return false;
  const double room = clearance(tree.knots.q(1));
  for (std::size_t i = 0; i < q_.size(); ++i)
    q_[i] = std::lerp(tree.knots.q(0)[i], tree.knots.q(1)[i], kEarly);
  return room >= 0.6 * kTransitRoom * scales_.size && clearance(q_) >= kEarly / 2 * room;
}

bool TransitPlanner::can_leave_cleanly(std::span<const double> q, const JointMask& mobile) {
  mobile_ = mobile;
  back_away(trees_[0], q);
  return leaves_cleanly(trees_[0]);
}

int TransitPlanner::nearest(const Tree& tree, std::span<const double> q) const {
  int best = 0;
  double least = kInfinity;
  for (int k = 0; k < tree.knots.size(); ++k) {
    double squared = 0;
    for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
      const int iq = model_.dofs[v].iq;
      squared += std::pow(model_.levers[v] * (q[iq] - tree.knots.q(k)[iq]), 2);
    }
    // A root is in contact, and a poor place to leave from.
    if (k == 0) squared *= 4;
    if (squared < least) {
      least = squared;
      best = k;
    }
  }
  return best;
}

double TransitPlanner::grow(Tree& tree, int from, std::span<const double> q, double room) {
  const auto start = tree.knots.q(from);
  const auto move = [&](double share) {
    for (std::size_t i = 0; i < q_.size(); ++i) q_[i] = std::lerp(start[i], q[i], share);
  };
  double share = 1;
  move(share);
  Sweep::Limits limits = kTransitLimits;
  if (room > 0) limits.clearance = 0.7 * std::min(room, clearance(start));
  const double clear = sweep_.run(start, model_.actuation.joints(q), limits).clear;
  if (clear < 1) {
    // Stop well short of what blocked the way.
    if (clear < 0.15) return 0;
    share *= 0.7 * clear;
    move(share);
  }
  if (!posture_.holds_along(start, q_)) return 0;
  tree.add(q_, from);
  return share;
}

/// A configuration near the two ends, in which some joints stray far.
void TransitPlanner::draw(Random& random) {
  const double along = random.uniform();
  const double stray = random.log_uniform(0.3, 3);
  for (int v = model_.nv_objects(); v < model_.nv(); ++v) {
    const Dof& dof = model_.dofs[v];
    if (!mobile_[v - model_.nv_objects()]) continue;
    const double a = trees_[0].knots.q(0)[dof.iq];
    const double b = trees_[1].knots.q(0)[dof.iq];
    const Range reach = model_.reach(v - model_.nv_objects());
    const double centre = std::lerp(a, b, along);
    const double width = stray * (dof.angular() ? 1 : scales_.size + std::abs(a - b));
    sample_[dof.iq] = random.uniform(reach.clamp(centre - width), reach.clamp(centre + width));
  }
  ik_.set(sample_, mobile_);
  if (ik_.avoid(0.2 * scales_.size, 0.25 * scales_.size) > 0) ik_.move(0.7);
  std::ranges::copy(ik_.q(), sample_.begin());
}

/// The two trees' last knots are the same.
void TransitPlanner::write(Path& path) {
  order_.clear();
  for (int k = trees_[0].knots.last(); k > 0; k = trees_[0].parents[k]) order_.push_back(k);
  std::ranges::reverse(order_);
  for (const int k : order_) path.push_transit(trees_[0].knots.q(k));
  for (int k = trees_[1].parents.back(); k >= 0; k = trees_[1].parents[k]) {
    path.push_transit(trees_[1].knots.q(k));
  }
}

bool TransitPlanner::connect(Path& path, std::span<const double> to, const JointMask& mobile,
                             bool cleanly, Random& random) {
  mobile_ = mobile;
  back_away(trees_[0], path.q(path.last()));
  back_away(trees_[1], to);
  if (cleanly && !(leaves_cleanly(trees_[0]) && leaves_cleanly(trees_[1]))) return false;
  std::ranges::copy(to, sample_.begin());
  const auto join = [&](Tree& tree, int from, const Tree& other) {
    const auto q = other.knots.q(other.knots.last());
    return grow(tree, from, q, clearance(q)) == 1;
  };
  bool joined = join(trees_[0], trees_[0].knots.last(), trees_[1]);
  for (int i = 0; i < kTransitSamples && !joined && !out_of_time(); ++i) {
    Tree& tree = trees_[i % 2];
    Tree& other = trees_[1 - i % 2];
    draw(random);
    if (grow(tree, nearest(tree, sample_), sample_, kInfinity) == 0) continue;
    joined = join(other, nearest(other, tree.knots.q(tree.knots.last())), tree);
  }
  if (joined) write(path);
  return joined;
}

bool TransitPlanner::is_clear(std::span<const double> q, std::span<const double> to) {
  Sweep::Limits limits = kTransitLimits;
  limits.clearance = std::min(clearance(q), clearance(to));
  return sweep_.run(q, model_.actuation.joints(to), limits).clear == 1 &&
         posture_.holds_along(q, to);
}

/// [m] The room to keep from the objects on a line that ends at q: what it has there, up to a
/// point.
double TransitPlanner::clearance(std::span<const double> q) {
  ik_.set(q);
  return std::max(robot_clearance(ik_.placement(), kTransitRoom * scales_.size), 0.0);
}

void TransitPlanner::retreat(Path& path, const JointMask& mobile, double distance) {
  constexpr int kMostMoves = 8;
  mobile_ = mobile;
  Tree& tree = trees_[0];
  back_away(tree, path.q(path.last()));
  for (int moves = 0; moves < kMostMoves; ++moves) {
    ik_.set(tree.knots.q(tree.knots.last()), mobile_);
    const double room = robot_clearance(ik_.placement(), distance);
    if (room >= distance) break;
    // Asking for much more room than there is would squeeze a link against something else.
    const double wanted = std::min(1.2 * distance, 2 * std::max(room, rules::kLetGo));
    ik_.avoid(wanted, 1.5 * wanted, /*objects_only=*/true);
    if (ik_.move(0.2) < 1e-3 || robot_clearance(ik_.placement(), distance) <= room) break;
    sample_.assign(ik_.q().begin(), ik_.q().end());
    if (grow(tree, tree.knots.last(), sample_, 0) < 1) break;
  }
  path.append(tree.knots, 1, tree.knots.size());
}

/// Draws a knot toward the line between its neighbours, sliding round what is in the way.
std::span<const double> TransitPlanner::shortcut(std::span<const double> before,
                                                 std::span<const double> knot,
                                                 std::span<const double> after) {
  const double room = kTransitRoom * scales_.size;
  double to_before = 1e-12;
  double to_after = 1e-12;
  for (std::size_t i = 0; i < q_.size(); ++i) {
    to_before += std::pow(knot[i] - before[i], 2);
    to_after += std::pow(knot[i] - after[i], 2);
  }
  const double along = 1 / (1 + std::sqrt(to_after / to_before));
  for (const double pull : {1.0, 0.5, 0.25}) {
    for (std::size_t i = 0; i < q_.size(); ++i)
      q_[i] = std::lerp(knot[i], std::lerp(before[i], after[i], along), pull);
    ik_.set(q_, mobile_);
    ik_.avoid(2 * room, 3 * room);
    ik_.move(0.5);
    std::ranges::copy(ik_.q(), q_.begin());
    if (clearance(q_) >= clearance(knot) && is_clear(before, q_) && is_clear(q_, after)) return q_;
  }
  return knot;
}

void TransitPlanner::shorten(Path& route, const JointMask& mobile, int passes) {
  mobile_ = mobile;
  for (int pass = 0; pass < passes; ++pass) {
    shorter_.start_from(route, 0);
    for (int k = 1; k < route.last(); ++k) {
      const auto before = shorter_.q(shorter_.last());
      const auto after = route.q(k + 1);
      // The knots next to the ends stay, to leave and meet the surfaces head on.
      if (k > 1 && k + 1 < route.last() && is_clear(before, after)) continue;
      shorter_.push_transit(passes > 1 ? shortcut(before, route.q(k), after) : route.q(k));
    }
    shorter_.append(route, route.last(), route.size());
    std::swap(route, shorter_);
  }
}

}  // namespace dexplan
