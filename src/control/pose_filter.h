#pragma once

#include <span>
#include <vector>

#include "dexplan/policy.h"
#include "task/goal.h"

namespace dexplan {

/// Estimates the objects' poses from noisy readings that are late by an unknown time. The robots'
/// joints are taken as they come. Only the constructor allocates.
class PoseFilter {
 public:
  /// The model must outlive it.
  PoseFilter(const Model& model, const PolicyOptions& options);

  /// @param motion The displacement that the objects are expected to have made since the last call.
  void update(std::span<const double> measured, std::span<const double> motion);
  /// Makes the next reading count as the first.
  void restart() { started_ = false; }
  /// Moves the estimate of the objects to where their supports show them to be. As much of that as
  /// can be the readings' bias is taken off later ones.
  void anchor(std::span<const double> q);

  std::span<const double> estimate() const { return estimate_; }
  std::span<const double> bias() const { return {bias_.data(), bias_.data() + bias_.size()}; }
  /// [s] Since any object last did something unexpected.
  double steady_time() const;

 private:
  /// One object's range of displacements.
  struct Track {
    int first = 0;
    int size = 0;
    double steady = 0;  ///< [s]
  };

  void explain_by_latency(const Track& track);
  void absorb(Track& track);

  const Model& model_;
  double period_;
  bool started_ = false;
  std::vector<Track> tracks_;
  std::vector<double> estimate_;
  Vector noise_, bias_;
  Vector innovation_, recent_;  ///< The reading less the estimate, and a short mean of that.
  Vector older_, nearest_, step_;
  Matrix motions_;  ///< A ring of the latest, as far back as a reading may be.
  int newest_ = 0;
};

}  // namespace dexplan
