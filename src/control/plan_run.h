#pragma once

#include <span>
#include <vector>

#include "control/guard_rails.h"
#include "control/hand_guide.h"
#include "control/plan_follower.h"
#include "task/goal.h"

namespace dexplan {

/// The carrying out of one plan: its clock, which slows, waits and runs backward, and the watch for
/// setbacks. Only the constructor allocates.
class PlanRun : public PlanFollower {
 public:
  /// The scene's model, and the arguments after the plan, must outlive it.
  PlanRun(const Scene& scene, const Plan& plan, const std::vector<Effector>& effectors,
          const Vector& stiffness, const PolicyOptions& options);

  void start_from(const JointReference& reference) override;
  void predict(std::span<const double> measured, std::span<double> motion) override;
  void advance(std::span<const double> estimate, JointReference& reference) override;
  void brake(JointReference& reference) override;

  Stage stage() const override { return stage_; }
  Setback setback() const override { return setback_; }
  double time() const override { return now_.time; }
  std::span<const double> planned() const override { return now_.planned.q; }
  bool holds_on() const override { return ends_holding_ && stage_ == Stage::kFinished; }

 private:
  Separation deviation(int except, int turning);
  void watch(HandGuide& hand);
  void watch_grasp(HandGuide& hand);
  void watch_objects();
  void retry(HandGuide& hand);
  void abandon(Setback why, double back_to);
  /// [s] When the plan last had the tip this far [m] from where it had it at `from`.
  double time_before(const HandGuide& hand, double from, double distance);
  double before_grasp(const HandGuide& hand);
  double forward_rate() const;
  double slew(double rate, double change);
  double next_time();
  void write(double time, JointReference& reference);
  void keep_squeeze(const HandGuide& hand, JointReference& reference);

  const Model& model_;
  const PolicyOptions& options_;
  const Vector& stiffness_;
  ReferencePath path_;
  GuardRails rails_;
  std::vector<HandGuide> hands_;
  Situation now_;
  PosedState scratch_;
  std::vector<double> delta_;
  Vector residue_;  ///< The start's offset, which fades.
  Vector correction_, target_;
  Vector give_;  ///< For each gripper's joint, a running mean of its error while it squeezes.

  bool ends_holding_ = false;  ///< Whether the objects would fall if let go at the plan's end.
  Stage stage_ = Stage::kForward;
  Setback setback_ = Setback::kNone;
  double last_time_ = 0;      ///< [s] The plan's, at the last advance().
  double rate_ = 0;           ///< [plan seconds per second]
  double back_to_ = 0;        ///< [s] In the plan. Infinite just to stop.
  double gripped_at_ = -1;    ///< [s] In the plan: the last grasp that was found to be firm.
  double careful_until_ = 0;  ///< [s] In the plan.
  double waiting_ = 0;        ///< [s] For a grasp to tighten, or before a retry.
  double stalled_ = 0;        ///< [s] For which the clock has stood for lagging servos.
  double resisted_ = 0;       ///< [s] For which a hand has met too much force.
  int retries_ = 0;           ///< Of the present placing.
};

}  // namespace dexplan
