#pragma once

#include <functional>
#include <optional>

#include "base/random.h"
#include "model/sweep.h"
#include "trajectory/path.h"
#include "trajectory/posture.h"

namespace dexplan {

using Configuration = std::vector<double>;
/// Straight lines in joint space, by their ends.
using Route = std::vector<Configuration>;

/// Moves the robots, and whatever is welded to them, through a world that stands still. It keeps
/// its distance from everything but the robots' own links, wherever the two ends leave it room to.
class FreeMotion {
 public:
  static constexpr double kRoom = 0.015;  ///< [m] That it keeps.

  explicit FreeMotion(const Model& model);

  /// Whether nothing overlaps at q, and the robots can hold the pose.
  bool is_valid(const Configuration& q);
  /// [m] From what a body carries to all but the robots, up to `enough`.
  double room_around(int body, const Configuration& q, double enough);
  /// Whether a straight line keeps this share of the room that both of its ends have.
  bool is_clear(const Configuration& from, const Configuration& to, double share = 0.8);

  /// Changes a drawn configuration to meet some constraint, or returns false.
  using Projection = std::function<bool(Configuration&)>;

  /// RRT-Connect (Kuffner and LaValle, 2000) over the `mobile` commands and any in which the two
  /// ends differ, and then shortcuts.
  std::optional<Route> connect(const Configuration& from, const Configuration& to,
                               std::span<const int> mobile, int samples, Random& random,
                               const Projection& project = {});

  /// Rounds a route's corners where there is room, and cuts its lines into short pieces.
  Route smooth(const Route& route);
  /// [s] The least time for a short piece, such that nothing moves fast where it is near something.
  double safe_time(const Configuration& from, const Configuration& to);
  /// Appends a route's knots after its first as a transit that does not stop on the way.
  void append_smoothly(const Route& route, Path& path);

  /// [rad] In joint space, with a slider's metre counting as several.
  double distance(const Configuration& a, const Configuration& b) const;

 private:
  struct Tree {
    Route knots;
    std::vector<int> parents;
  };

  /// Overwrites the room that each cluster pair has at q, up to kRoom.
  void measure_rooms(const Configuration& q, std::vector<double>& rooms);
  double clear_share(const Configuration& from, const Configuration& to);
  /// Returns whether it got all the way.
  bool grow(Tree& tree, const Configuration& target, double longest, const Projection& project);
  void shortcut(Route& route, Random& random);
  void round_corner(const Configuration& before, const Configuration& corner,
                    const Configuration& after, Route& rounded);

  const Model& model_;
  Placement placement_;
  Sweep sweep_;
  Posture posture_;
  std::vector<char> is_self_;  ///< For each cluster pair.
  std::vector<double> rooms_, other_rooms_;
  std::vector<Pose> X_WB_;
};

Configuration between(const Configuration& a, const Configuration& b, double share);

}  // namespace dexplan
