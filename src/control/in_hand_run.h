#pragma once

#include <memory>
#include <span>
#include <vector>

#include "control/errand.h"
#include "control/lagged_pose.h"
#include "control/servo_law.h"
#include "horizon/in_hand_mpc.h"

namespace dexplan {

/// The policy's whole work where an object lies in a hand. It needs no plan: the fingers act until
/// the goal is met, and again whenever it ceases to be. Only find() allocates.
class InHandRun {
 public:
  /// Null for any other task. The scene must outlive it.
  /// @param stiffness Of each driven joint.
  static std::unique_ptr<InHandRun> find(const Scene& scene, const Vector& stiffness,
                                         const PolicyOptions& options);

  /// Takes in one period's state, and moves the fingers' reference to their next commands.
  /// @param measured, averaged The reading, and a running mean that suits objects at rest.
  /// @return kTracking, kObserving, kSucceeded or kFailed.
  PolicyStatus advance(std::span<const double> measured, std::span<const double> averaged,
                       Errand& errand, JointReference& reference);
  /// For want of a state, the commands were held.
  void interrupt() { acting_ = false; }

  std::span<const double> estimate() const { return estimate_; }
  Setback setback() const { return setback_; }
  /// Why it failed.
  const char* diagnosis() const { return diagnosis_; }

  InHandRun(const Model& model, std::unique_ptr<InHandMpc> mpc, const PolicyOptions& options);

 private:
  PolicyStatus act(std::span<const double> measured, Errand& errand, JointReference& reference);

  const Model& model_;
  double period_;
  std::unique_ptr<InHandMpc> mpc_;
  LaggedPose pose_;
  std::vector<double> estimate_;
  bool acting_ = false;
  bool holding_ = false;  ///< Whether the fingers stopped because the goal was met.
  double held_ = 0;       ///< [s] Since they did.
  double tried_ = 0;      ///< [s] Since the last success.
  Setback setback_ = Setback::kNone;
  const char* diagnosis_ = nullptr;
};

}  // namespace dexplan
