#pragma once

#include <span>
#include <vector>

#include "control/engagement.h"
#include "control/presser.h"
#include "dexplan/policy.h"
#include "model/kinematics.h"

namespace dexplan {

/// A configuration, with its bodies' poses.
struct PosedState {
  explicit PosedState(const Model& model) : q(model.nq()), X_WB(model.bodies.size()) {}
  void pose(const Model& model) { forward_kinematics(model, q, X_WB); }

  std::vector<double> q;
  std::vector<Pose> X_WB;
};

/// One moment of a run.
struct Situation {
  explicit Situation(const Model& model)
      : planned(model),
        wanted(model),
        measured(model),
        velocity(Vector::Zero(model.nu())),
        exerted(velocity) {}

  double time = 0;  ///< [s] In the plan.
  PosedState planned;
  PosedState wanted;  ///< The plan, with the corrections that the robots were told to make.
  PosedState measured;
  Vector velocity;  ///< That the driven joints were told to have.
  Vector exerted;   ///< As in JointReference.
};

/// Keeps one effector on its planned path relative to the objects, and reports what it feels. Only
/// the constructor allocates.
class HandGuide {
 public:
  /// The arguments must outlive it.
  /// @param stiffness Of each driven joint.
  HandGuide(const Model& model, const ReferencePath& path, const Effector& effector,
            const Vector& stiffness, const PolicyOptions& options);

  /// Takes in one period's measurements.
  void update(const Situation& now);
  /// Adds the joints' share of the correction, at a time of the plan and its configuration then.
  void add_correction(double time, const PosedState& planned, Vector& joints);
  /// A carried object has met something. Until nudge(), its place in the hand is learnt afresh.
  void back_off() { backing_off_ = true; }
  /// After back_off(), shifts the place across the direction of travel.
  void nudge();

  const Effector& effector() const { return effector_; }
  /// At the last update; each may be null.
  const Engagement* current() const { return current_; }
  const Engagement* next() const { return next_; }
  /// Whether the jaws should now be moving an object.
  bool is_holding(double time) const {
    return current_ != nullptr && current_->pinched && time >= current_->sets_off &&
           time <= current_->arrives;
  }

  struct Feeling {
    Vec3 tip;               ///< Where the plan has it, in the world.
    double lag = 0;         ///< [m] Of the tip, behind where it was told to be.
    double resistance = 0;  ///< [N] That explains the lag.
    double gap = 0;         ///< [m] That the plan has between the jaws.
    double gap_error = 0;   ///< [m] Positive where they are wider.
    double gap_speed = 0;   ///< [m/s] As measured.
    double slip = 0;        ///< [m] Of a pinched object, from its place in the hand.
    bool is_loose = false;  ///< Whether a carried object has begun to creep in the hand.
    bool is_near = false;   ///< Whether it is still leaving an object, or about to touch one.
    /// On the last stretch to where a carried object is placed: the force [N] against the travel,
    /// and how far [m] the object has been pushed back in the hand.
    double opposition = 0;
    double pushed_back = 0;
  };
  const Feeling& feeling() const { return feeling_; }
  /// The most that the plan's clock should run at, for it to go by feel.
  double pace() const { return presser_.pace(); }

 private:
  void find_jacobian(const PosedState& state);
  Vec3 sense(const Situation& now);
  Twist object_shift(const Situation& now, const Engagement& engagement) const;
  Twist shift_in_transit(const Situation& now, const Engagement* last);
  Twist shift_in_contact(const Situation& now, const Vec3& force);
  Twist shift_in_push(const Situation& now) const;
  bool is_pressing(double time) const;
  void ease_toward(const Twist& wanted);

  const Model& model_;
  const Effector& effector_;
  const Vector& stiffness_;
  const PolicyOptions& options_;
  std::vector<Engagement> engagements_;
  const Engagement* current_ = nullptr;
  const Engagement* next_ = nullptr;
  std::vector<Twist> jacobian_;  ///< For each command, at the tip.
  PosedState corrected_;
  Feeling feeling_;
  Presser presser_;
  // Shifts are of the tip, in the world's axes.
  Twist aim_, shift_;  ///< Once and twice smoothed.
  Twist at_grasp_, at_release_;
  Twist in_hand_;              ///< The carried object's displacement, in the palm's axes.
  Vec3 twist_, twist_before_;  ///< Its turn as estimated, now and before it met anything.
  Vec3 travel_, closing_;
  Vec3 nudge_, hinted_;  ///< The whole of the nudges, and the part that the object's tilts led to.
  int guesses_ = 0;      ///< Nudges that had no such hint.
  bool backing_off_ = false;
  double last_gap_ = 0;
};

}  // namespace dexplan
