#include "planning/rearrange/free_motion.h"

#include <algorithm>

#include "base/budget.h"
#include "model/kinematics.h"
#include "model/submodel.h"
#include "trajectory/rollout.h"

namespace dexplan {
namespace {

/// A motion may start as deep as a contact step may end, and stays inside the rule throughout.
constexpr Sweep::Limits kFreeLimits{.stop = 6.5e-4, .between = 9.5e-4};

}  // namespace

Configuration between(const Configuration& a, const Configuration& b, double share) {
  Configuration q(a.size());
  for (std::size_t i = 0; i < q.size(); ++i) q[i] = std::lerp(a[i], b[i], share);
  return q;
}

FreeMotion::FreeMotion(const Model& model)
    : model_(model), placement_(model), sweep_(model), posture_(model), X_WB_(model.bodies.size()) {
  for (const ClusterPair& pair : model.cluster_pairs) {
    const auto instance = [&](int geom) {
      return model.instances[model.links[model.geoms[geom].link].instance];
    };
    const auto [a, b] = model.pairs[pair.first_pair].geoms();
    const auto top = [&](int body) {
      while (body > 0 && model.bodies[body].parent > 0) body = model.bodies[body].parent;
      return body;
    };
    const int first = top(model.geoms[a].body);
    const int second = top(model.geoms[b].body);
    const bool own_base =
        (first == 0 || second == 0) && instance(a).assembly == instance(b).assembly;
    is_self_.push_back(first == second || own_base);
  }
}

double FreeMotion::distance(const Configuration& a, const Configuration& b) const {
  constexpr double kRadiansPerMetre = 3;
  double squared = 0;
  for (int j = 0; j < model_.nu(); ++j) {
    const Dof& dof = model_.driven(j);
    squared += std::pow((dof.angular() ? 1 : kRadiansPerMetre) * (a[dof.iq] - b[dof.iq]), 2);
  }
  return std::sqrt(squared);
}

bool FreeMotion::is_valid(const Configuration& q) {
  constexpr double kDeepest = -3e-4;  // [m]
  placement_.set(q);
  return std::ranges::all_of(model_.cluster_pairs,
                             [&](const ClusterPair& pair) {
                               return placement_.cluster_distance(pair, kDeepest) >= kDeepest;
                             }) &&
         posture_.holds(q);
}

double FreeMotion::room_around(int body, const Configuration& q, double enough) {
  placement_.set(q);
  for (std::size_t c = 0; c < is_self_.size(); ++c) {
    const ClusterPair& pair = model_.cluster_pairs[c];
    const bool carried = is_below(model_, model_.clusters[pair.a].body, body) ||
                         is_below(model_, model_.clusters[pair.b].body, body);
    if (carried && !is_self_[c])
      enough = std::min(enough, placement_.cluster_distance(pair, enough));
  }
  return enough;
}

void FreeMotion::measure_rooms(const Configuration& q, std::vector<double>& rooms) {
  placement_.set(q);
  rooms.assign(is_self_.size(), 0);
  for (std::size_t c = 0; c < rooms.size(); ++c) {
    if (!is_self_[c])
      rooms[c] =
          std::clamp(placement_.cluster_distance(model_.cluster_pairs[c], kRoom), 0.0, kRoom);
  }
}

double FreeMotion::clear_share(const Configuration& from, const Configuration& to) {
  Sweep::Limits limits = kFreeLimits;
  limits.clearances = rooms_;
  return sweep_.run(from, model_.actuation.joints(std::span(to)), limits).clear;
}

bool FreeMotion::is_clear(const Configuration& from, const Configuration& to, double share) {
  measure_rooms(from, rooms_);
  measure_rooms(to, other_rooms_);
  for (std::size_t c = 0; c < rooms_.size(); ++c)
    rooms_[c] = share * std::min(rooms_[c], other_rooms_[c]);
  return clear_share(from, to) == 1 && posture_.holds_along(from, to);
}

bool FreeMotion::grow(Tree& tree, const Configuration& target, double longest,
                      const Projection& project) {
  const auto nearest = std::ranges::min_element(
      tree.knots, {}, [&](const Configuration& q) { return distance(q, target); });
  const int parent = static_cast<int>(nearest - tree.knots.begin());
  const double share = std::min(1.0, longest / distance(*nearest, target));
  Configuration end = between(*nearest, target, share);
  if (share < 1 && project && !project(end)) return false;
  const double clear = clear_share(*nearest, end);
  if (clear < 0.2) return false;
  if (clear < 1) end = between(*nearest, end, 0.7 * clear);
  if (!posture_.holds_along(*nearest, end)) return false;
  tree.knots.push_back(std::move(end));
  tree.parents.push_back(parent);
  return share == 1 && clear == 1;
}

void FreeMotion::shortcut(Route& route, Random& random) {
  constexpr int kTries = 25;
  const auto skip_knots = [&] {
    for (std::size_t k = 0; k + 2 < route.size(); ++k) {
      std::size_t end = route.size() - 1;
      while (end > k + 1 && clear_share(route[k], route[end]) < 1) --end;
      if (posture_.holds_along(route[k], route[end]))
        route.erase(route.begin() + k + 1, route.begin() + end);
    }
  };
  skip_knots();
  for (int tries = 0; tries < kTries && route.size() > 2 && !out_of_time(); ++tries) {
    const int corner = 1 + random.index(route.size() - 2);
    Configuration before = between(route[corner], route[corner - 1], random.uniform(0.2, 0.9));
    Configuration after = between(route[corner], route[corner + 1], random.uniform(0.2, 0.9));
    if (clear_share(before, after) < 1 || !posture_.holds_along(before, after)) continue;
    route[corner] = std::move(after);
    route.insert(route.begin() + corner, std::move(before));
    if (tries % 5 == 4) skip_knots();
  }
  skip_knots();
}

std::optional<Route> FreeMotion::connect(const Configuration& from, const Configuration& to,
                                         std::span<const int> mobile, int samples, Random& random,
                                         const Projection& project) {
  constexpr double kStride = 0.6;                  // [rad]
  if (is_clear(from, to)) return Route{from, to};  // That leaves the room to keep in rooms_.
  std::array<Tree, 2> trees{Tree{{from}, {-1}}, Tree{{to}, {-1}}};
  for (int k = 0; k < samples && !out_of_time(); ++k) {
    // Near the straight line at first, and later anywhere.
    Configuration sample = between(from, to, random.uniform());
    const double stray = random.log_uniform(0.2, 0.5 + 5.0 * k / samples);
    for (const int j : mobile) {
      double& x = sample[model_.driven(j).iq];
      const double width = stray * (model_.driven(j).angular() ? 1 : 0.3);
      x = random.uniform(model_.reach(j).clamp(x - width), model_.reach(j).clamp(x + width));
    }
    Tree& tree = trees[k % 2];
    const std::size_t before = tree.knots.size();
    if (project && !project(sample)) continue;
    grow(tree, sample, kStride, project);
    if (tree.knots.size() == before ||
        !grow(trees[1 - k % 2], tree.knots.back(), kInfinity, project))
      continue;
    Route route;
    for (int n = static_cast<int>(trees[0].knots.size()) - 1; n >= 0; n = trees[0].parents[n])
      route.push_back(trees[0].knots[n]);
    std::ranges::reverse(route);
    for (int n = trees[1].parents.back(); n >= 0; n = trees[1].parents[n])
      route.push_back(trees[1].knots[n]);
    shortcut(route, random);
    return route;
  }
  return std::nullopt;
}

/// Appends a parabola from the line before a corner to the line after, or else the corner itself.
void FreeMotion::round_corner(const Configuration& before, const Configuration& corner,
                              const Configuration& after, Route& rounded) {
  constexpr int kPieces = 6;
  constexpr double kStraight = 1.001;
  const double in = distance(before, corner);
  const double out = distance(corner, after);
  const bool turns = in + out > kStraight * distance(before, after);
  for (const double share : {0.5, 0.25, 0.1}) {
    if (!turns) break;
    const double reach = 3 * share * std::min(in, out);
    const Configuration enter = between(corner, before, std::min(share, reach / in));
    const Configuration leave = between(corner, after, std::min(share, reach / out));
    Route curve{enter};
    for (int k = 1; k <= kPieces; ++k) {
      const double s = 1.0 * k / kPieces;
      curve.push_back(between(between(enter, corner, s), between(corner, leave, s), s));
    }
    is_clear(enter, corner, 0.5);  // For the room that it leaves in rooms_.
    measure_rooms(leave, other_rooms_);
    for (std::size_t c = 0; c < rooms_.size(); ++c)
      rooms_[c] = std::min(rooms_[c], 0.5 * other_rooms_[c]);
    bool clear = posture_.holds(curve[kPieces / 2]);
    for (int k = 0; k < kPieces && clear; ++k) clear = clear_share(curve[k], curve[k + 1]) == 1;
    if (!clear) continue;
    rounded.insert(rounded.end(), curve.begin(), curve.end());
    return;
  }
  rounded.push_back(corner);
}

Route FreeMotion::smooth(const Route& route) {
  constexpr double kSame = 1e-9;
  constexpr Range kPiece{0.008, 0.1};  // [rad] Short near the ends, where the speed changes most.
  Route corners{route.front()};
  for (const Configuration& q : route) {
    if (distance(q, corners.back()) > kSame) corners.push_back(q);
  }
  Route rounded{corners.front()};
  for (std::size_t k = 1; k + 1 < corners.size(); ++k)
    round_corner(corners[k - 1], corners[k], corners[k + 1], rounded);
  if (corners.size() > 1) rounded.push_back(corners.back());
  double left = 0;
  for (std::size_t k = 1; k < rounded.size(); ++k) left += distance(rounded[k - 1], rounded[k]);
  const double total = left;
  Route pieces{rounded.front()};
  for (const Configuration& end : rounded) {
    while (distance(pieces.back(), end) > kSame) {
      const double length = distance(pieces.back(), end);
      const double piece = kPiece.clamp(0.4 * std::min(left, total - left));
      const double share = 1 / std::ceil(length / piece);
      pieces.push_back(share < 1 ? between(pieces.back(), end, share) : end);
      left -= share * length;
    }
  }
  return pieces;
}

double FreeMotion::safe_time(const Configuration& from, const Configuration& to) {
  constexpr double kTouchingSpeed = 0.07;  // [m/s]
  constexpr double kGain = 10;             // [1/s] By which that grows with the distance.
  constexpr double kTopSpeed = 1;          // [m/s]
  constexpr double kFar = (kTopSpeed - kTouchingSpeed) / kGain;
  forward_kinematics(model_, from, X_WB_);
  placement_.set(to);
  const auto travel = [&](int index) {
    const Cluster& cluster = model_.clusters[index];
    return norm(placement_.X_WB()[cluster.body] * cluster.centre -
                X_WB_[cluster.body] * cluster.centre);
  };
  double seconds = 0;
  for (int c = 0; c < std::ssize(model_.clusters); ++c)
    seconds = std::max(seconds, travel(c) / kTopSpeed);
  for (std::size_t c = 0; c < is_self_.size(); ++c) {
    const ClusterPair& pair = model_.cluster_pairs[c];
    const double moved = is_self_[c] ? 0 : std::max(travel(pair.a), travel(pair.b));
    if (moved <= seconds * kTouchingSpeed) continue;
    const double room =
        std::max(placement_.cluster_distance(pair, std::min(kFar, moved / seconds / kGain)), 0.0);
    seconds = std::max(seconds, moved / (kTouchingSpeed + kGain * room));
  }
  return seconds;
}

void FreeMotion::append_smoothly(const Route& route, Path& path) {
  const Route pieces = smooth(route);
  for (std::size_t k = 1; k < pieces.size(); ++k)
    path.push_transit(pieces[k], safe_time(pieces[k - 1], pieces[k]));
}

}  // namespace dexplan
