#pragma once

#include <array>
#include <span>
#include <vector>

#include "dexplan/policy.h"
#include "model/model.h"

namespace dexplan {

/// What the driven joints are to do in one period.
struct JointReference {
  explicit JointReference(int size)
      : position(Vector::Zero(size)),
        velocity(position),
        acceleration(position),
        deflection(position),
        trailing(position),
        exerted(position) {}

  Vector position;  ///< As the period begins.
  Vector velocity;
  Vector acceleration;
  Vector deflection;  ///< Of the scene's springs, which makes the forces that the plan chose.
  /// By which the joints trail `position` only because their last targets were held for a period.
  Vector trailing;
  Vector
      exerted;  ///< [N or N m] What the joints were felt to exert on the world in the last period.
  bool pushing = false;  ///< If so, an error is the world's doing, and is not trimmed away.
};

/// Turns a reference into servo targets and motor efforts, by feeding forward the robots' own
/// dynamics. Only the constructor allocates.
class ServoLaw {
 public:
  /// The model must outlive it.
  /// @param q A typical configuration, at which the motors' stiffness is reported.
  ServoLaw(const Model& model, std::span<const double> q, const PolicyOptions& options);

  /// Overwrites the command's position, effort and velocity, and moves the reference on by a
  /// period.
  /// @param q, velocity As measured. With none, nothing is fed back.
  void apply(JointReference& reference, std::span<const double> q, std::span<const double> velocity,
             PolicyCommand& command);

  /// Overwrites what the joints exerted since the last apply(): the efforts that its command made,
  /// less those that the robots' own motion took.
  void feel(const PolicyCommand& command, std::span<const double> q,
            std::span<const double> velocity, JointReference& reference);

  /// [N/m or N m/rad] With which each joint resists an error.
  const Vector& stiffness() const { return stiffness_; }

  /// [N or N m] What each actuator had to exert for the robots' own sake, at the last apply().
  const Vector& own_effort() const { return own_effort_; }

 private:
  void learn_weight();
  /// Overwrites `efforts` with those that give the links this motion at q_, and holding_ with those
  /// that bear them.
  void inverse_dynamics(const Vector& velocity, const Vector& acceleration, Vector& efforts);

  const Model& model_;
  double period_;
  double bandwidth_;  ///< [rad/s] Of the loop that is closed round a motor.
  bool gravity_compensated_;
  bool interpolated_;
  std::vector<JointDrive> drives_;
  std::vector<double> q_, moved_;
  std::array<std::vector<Pose>, 3> X_WB_;  ///< Just before, now and just after.
  Vector stiffness_, error_, velocity_, acceleration_;
  Vector last_joints_, last_velocity_;  ///< As the last apply() had them measured, if it did.
  bool was_measured_ = false;
  Vector trail_time_;  ///< [s] A joint's trailing, over its speed.
  Vector bulge_time_;  ///< [s] Likewise, its mean lead over a straight line through each period.
  Vector trim_;        ///< [N or N m] The integral of the error, for what the model lacks.
  Vector holding_, own_effort_;
  /// For each instance, by what share it is heavier than its model.
  std::vector<double> overweight_;
};

}  // namespace dexplan
