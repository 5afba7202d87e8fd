#pragma once

#include <span>
#include <vector>

#include "control/mpc.h"
#include "dexplan/controller.h"
#include "task/scene_data.h"

namespace dexplan {

/// The controller's real-time half: its estimate of the state, its place in the plan, and when to
/// hold still. Only the constructor allocates.
class Tracker {
 public:
  /// The scene must outlive it, and each trajectory must last until the next is followed.
  Tracker(const SceneData& scene, const ReferenceTrajectory& reference, double period);

  /// Starts on a new trajectory, from the command in force.
  void follow(const ReferenceTrajectory& reference);

  /// Takes in a valid state, and overwrites the command.
  void update(std::span<const double> q);
  /// Holds still for want of one.
  void skip(ControlStatus why);

  const ControlCommand& command() const { return command_; }
  /// As of the last valid state.
  ControlStatus status() const { return status_; }
  std::span<const double> estimate() const { return estimate_; }

 private:
  void estimate_state(std::span<const double> q);
  void find_error();
  /// How far the run is from the plan, as a share of what counts as lost.
  double straying() const;
  ControlStatus judge_progress();
  ControlStatus judge_arrival();
  void set_rate();
  /// Samples the plan so many seconds on, and returns its time then.
  double sample_after(double seconds, Setpoint& setpoint) const;
  void move();

  const Model& model_;
  const Task& task_;
  const Scales scales_;
  const double period_;
  Mpc mpc_;
  Horizon horizon_;
  Setpoint next_;
  ControlCommand command_;
  ControlStatus status_ = ControlStatus::kTracking;
  bool started_ = false;
  bool continuous_ = false;  ///< Whether the last update had a valid state.
  double slowing_ = 1;       ///< Of the rate, to let the objects catch up.
  double grasping_ = 0;      ///< [s] Since the last transit.
  double setting_down_ = 0;  ///< [s] For which the objects have been pressed down, to let go.
  double easing_ = 0;        ///< [s] Left to let go in, before a new trajectory starts.
  double last_time_ = 0;     ///< [s] In the plan, past which it may not yet go.
  double doubt_ = 0;         ///< [s] For which the plan has seemed lost.
  double overtime_ = 0;      ///< [s] Since the plan ended.
  std::vector<double> estimate_, delta_;
  std::vector<double> carried_;  ///< The plan's displacement in the last period.
  std::vector<double> owed_;     ///< A change of command that is due as fast as the joints can go.
};

}  // namespace dexplan
