#pragma once

#include <vector>

#include "control/engagement.h"
#include "control/plan_follower.h"
#include "control/tracker.h"

namespace dexplan {

/// Whether a scene's plans need ContactRun: its robots have no gripper, and either work with
/// several limbs at once or are so soft that the objects push them aside.
bool needs_contact_feedback(const Model& model, const std::vector<Effector>& effectors,
                            double period);

/// Carries out a plan with feedback at every contact, as Controller does.
class ContactRun : public PlanFollower {
 public:
  ContactRun(Scene scene, const Plan& plan, const PolicyOptions& options);

  void start_from(const JointReference& reference) override;
  void predict(std::span<const double> measured, std::span<double> motion) override;
  void sense(const Reading& reading) override { reading_ = reading; }
  void advance(std::span<const double> estimate, JointReference& reference) override;
  void brake(JointReference& reference) override;

  Stage stage() const override;
  Setback setback() const override;
  double time() const override { return tracker_.command().plan_time; }
  std::span<const double> planned() const override;
  bool holds_on() const override { return tracker_.is_pressing(); }
  std::span<const double> felt() const override { return tracker_.estimate(); }

 private:
  const Scene scene_;
  const double period_;
  const ReferenceTrajectory trajectory_;
  Tracker tracker_;
  Reading reading_;
  bool started_ = false;
  Vector velocity_;  ///< A short mean of the command's.
};

}  // namespace dexplan
