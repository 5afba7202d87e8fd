// What the policy asks of whatever carries out a plan.
#pragma once

#include <span>

#include "control/servo_law.h"

namespace dexplan {

/// One period's measurements, before any averaging.
struct Reading {
  std::span<const double> q;
  std::span<const double> velocity;  ///< Of the driven joints.
  std::span<const double> bias;      ///< Of the objects' displacements in q, as far as it is known.
  /// [N or N m] What each driven joint exerts beyond the robot's own needs. Empty unless efforts
  /// are measured.
  std::span<const double> load;
};

/// The carrying out of one plan. It is made where the plan is, perhaps on another thread, and only
/// its constructor may allocate. In each period it gets predict() and advance(), or else brake().
class PlanFollower {
 public:
  PlanFollower() = default;
  PlanFollower(const PlanFollower&) = delete;
  PlanFollower& operator=(const PlanFollower&) = delete;
  virtual ~PlanFollower() = default;

  /// Starts from where the joints have been told to be, which may not be quite the plan's start.
  virtual void start_from(const JointReference& reference) = 0;
  /// Overwrites the displacement that the objects should have made since the last advance().
  /// @param measured For its robots.
  virtual void predict(std::span<const double> measured, std::span<double> motion) = 0;
  /// Comes just before advance(), for one that makes its own estimate.
  virtual void sense(const Reading& /*reading*/) {}
  /// Takes in the estimate, and overwrites all of the reference but its position.
  virtual void advance(std::span<const double> estimate, JointReference& reference) = 0;
  /// For want of an estimate: brings the robots to a stop along their path.
  virtual void brake(JointReference& reference) = 0;

  enum class Stage {
    kForward,
    kRetrying,   ///< Backing off, to come in again at another spot.
    kAborting,   ///< Stopping, or backing to where another plan can begin.
    kAbandoned,  ///< That is done.
    kFinished,
  };
  virtual Stage stage() const = 0;
  virtual Setback setback() const = 0;
  /// [s] In the plan.
  virtual double time() const = 0;
  virtual std::span<const double> planned() const = 0;

  /// Once it has ended: whether the robots must keep pressing as they do, until the next plan.
  virtual bool holds_on() const { return false; }
  /// The configuration as the robots' touch has shown it to be, or nothing if it cannot tell.
  virtual std::span<const double> felt() const { return {}; }
};

}  // namespace dexplan
