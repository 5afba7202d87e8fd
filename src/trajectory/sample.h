// A plan as a function of time.
#pragma once

#include <vector>

#include "dexplan/plan.h"
#include "model/model.h"

namespace dexplan {

/// The state and the command at one time.
struct PlanSample {
  double t = 0;  ///< [s] Since the plan began.
  Vector q;
  Vector u;
  int segment = -1;  ///< -1 in a plan with no segments.
};

/// Holds a plan's knots, and goes in a straight line from each to the next; a free body turns by
/// the shorter arc. A segment's command at its first knot is the last one before it, so the command
/// never jumps. At its other knots, a transit commands the robots' own positions.
class PlanSampler {
 public:
  /// The plan must be aligned with the scene.
  /// @throws InputError if the times in a segment do not increase.
  PlanSampler(const Scene& scene, const Plan& plan);

  /// Every segment's knots in turn, so a time comes twice where two segments meet. A plan with no
  /// segments has one knot, at the scene's start.
  const std::vector<PlanSample>& knots() const { return knots_; }
  double duration() const { return knots_.back().t; }

  /// Where two segments meet, this reads the earlier. Beyond either end, it reads that end.
  PlanSample at(double t) const;

  /// The knots' times, each once.
  std::vector<double> knot_times() const;
  /// Multiples of 1 / rate, from 0 to the first that is not before the end.
  std::vector<double> even_times(double rate) const;

 private:
  void append(const Segment& segment, int index);

  std::shared_ptr<const Model> model_;
  std::vector<PlanSample> knots_;
};

}  // namespace dexplan
