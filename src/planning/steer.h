// Drives the objects toward targets with feedback, one target in each SIMD lane.
#pragma once

#include <span>
#include <vector>

#include "grasp/grasp_model.h"
#include "grasp/stability.h"
#include "trajectory/path.h"
#include "trajectory/rollout.h"

namespace dexplan {

/// Why a run ended.
enum class Stop { kArrived, kOutOfSteps, kStalled, kRefused };

/// One run of valid steps toward a target.
struct Extension {
  explicit Extension(const Model& model) : path(model) {}

  Goal target;
  SteeringParams params;
  double position_weight = 1;  ///< How much more a unit of position matters than a radian.
  bool must_hold = true;       ///< Whether arriving includes staying there under the last command.
  int max_steps = 0;
  /// In: its one knot is the start. Out: it ends at the knot nearest the target.
  Path path;

  Stop stop = Stop::kStalled;
  double progress = 0;  ///< [units] How much nearer the target it came.
  int weakest = -1;     ///< A command whose limit on effort held it back.
};

/// [units] The size of a displacement of the objects.
double scaled_norm(const Scales& scales, std::span<const double> delta);

/// Scratch for one thread.
class Steering {
 public:
  Steering(const Model& model, const Scales& scales, cone::Solver& solver);

  /// Runs any number of extensions in step with each other.
  void run(std::span<Extension* const> extensions);

 private:
  struct Lane {
    Lane(const Model& model, const Scales& scales);

    bool is_taking_hold() const { return takes_hold && extension->path.last() == 0; }

    Extension* extension = nullptr;
    Rollout rollout;
    GraspModel controller;
    std::vector<double> error, weights, u;
    SteeringParams params;
    bool stepping = false;  ///< Whether it has a command to try.
    int changes = 0;        ///< Of grasp, at this knot.
    int refusals = 0;
    bool easing = false;  ///< Whether that command is the last one, eased.
    int easings = 0;
    bool running = true;
    bool takes_hold = false;  ///< Whether its first step only tightens a new grasp.
    int best_knot = 0;
    int idle_steps = 0;
    double best = 0;
    double initial = 0;
  };

  void start(Lane& lane, Extension& extension);
  void look(Lane& lane);
  void decide(Lane& lane);
  void settle_step(Lane& lane);
  static void finish(Lane& lane, Stop stop);
  template <class Pose>
  void solve_lanes(std::span<Lane> lanes, const cone::Settings& settings, const Pose& pose);

  const Model& model_;
  const Scales& scales_;
  cone::Solver& solver_;
  std::vector<Lane> lanes_;
  std::vector<cone::Problem> problems_;
  const GraspStability stability_;
};

}  // namespace dexplan
