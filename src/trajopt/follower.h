#pragma once

#include <span>
#include <vector>

#include "trajectory/path.h"
#include "trajectory/rollout.h"

namespace dexplan {

/// Carries out any commands by valid steps, splitting each one that would glide or penetrate.
class Follower {
 public:
  explicit Follower(const Model& model);

  /// Starts the path again, at q with the command u in force.
  void start(std::span<const double> q, std::span<const double> u);

  /// Takes one step under u if that is valid, and otherwise several shorter ones to much the same
  /// end. If even those are not, it stops short, and changes u to the command that it got to.
  void follow(std::span<double> u);

  std::span<const double> q() const { return rollout_.q(); }
  const Path& path() const { return path_; }

 private:
  bool take(std::span<double> u);
  double split(std::span<const double> u, bool relax);

  const Model& model_;
  cone::Solver solver_;
  Rollout rollout_;
  Path path_;
  std::vector<double> from_, part_;
};

}  // namespace dexplan
