#pragma once

#include <optional>
#include <vector>

#include "grasp/sampler.h"
#include "planning/regrasp.h"
#include "planning/steer.h"

namespace dexplan {

/// Replaces many short strokes by a few long ones, as a hand turns a knob. The search takes hold
/// wherever its sampler lands, which is mostly in the middle of the fingers' travel. This takes the
/// best of those grasps again and again, and tries variants of them as it goes, which mostly begin
/// farther back. That serves
/// where the objects look the same to the fingers after each stroke.
class StrokeCycler {
 public:
  StrokeCycler(const Model& model, const Scales& scales, const Task& task,
               const SteeringParams& params, std::uint64_t seed);

  /// A valid path to the goal with fewer strokes than this one, which must be such a path too.
  std::optional<Path> improve(const Path& original);

 private:
  struct Stroke {
    Path path;
    double progress = 0;  ///< [units] Toward the goal.
    bool arrives = false;
    /// [units per step] Its progress, for the time that it takes with its regrasp.
    double rate() const;
  };

  double distance_left(std::span<const double> q);
  void vary(const Stroke& stroke);
  /// Tries the grasps_ on the objects as they lie in q, and ranks their strokes among strokes_.
  void try_grasps(std::span<const double> q);
  /// Replaces strokes_ with ones that start at q, from their grasps and variants of those.
  void breed(std::span<const double> q, const Stroke& proven);
  /// Appends the best of strokes_ that can be reached, and left again.
  /// @param least [units] Of progress, unless it arrives.
  const Stroke* add_stroke(Path& path, double least);

  const Model& model_;
  const Scales& scales_;
  const Task& task_;
  const SteeringParams params_;
  Random random_;
  cone::Solver solver_;
  Steering steering_;
  GraspSampler sampler_;
  Regrasper regrasper_;
  std::vector<std::vector<double>> grasps_;
  std::vector<Stroke> strokes_;        ///< The best first.
  std::vector<Extension> extensions_;  ///< One for each grasp.
  std::vector<Extension*> running_;
  std::vector<Limb> limbs_;
  std::vector<double> delta_;
};

}  // namespace dexplan
