#pragma once

#include <span>
#include <vector>

#include "control/mpc.h"
#include "control/touch_filter.h"
#include "dexplan/controller.h"
#include "task/scene_data.h"

namespace dexplan {

/// The controller's real-time half: its estimate of the state, its place in the plan, and when to
/// hold still. Only the constructor allocates.
class Tracker {
 public:
  /// The scene must outlive it, and each trajectory must last until the next is followed.
  Tracker(const SceneData& scene, const ReferenceTrajectory& reference, const Sensing& sensing);

  /// Takes over robots that are under this command, before the first update().
  void start_from(std::span<const double> u);
  /// Starts on a new trajectory, from the command in force.
  void follow(const ReferenceTrajectory& reference);

  /// Takes in a valid state, and overwrites the command.
  /// @param load [N or N m] What each joint exerts on the world, if that is measured.
  void update(std::span<const double> q, std::span<const double> load = {});
  /// Holds still for want of one.
  void skip(ControlStatus why);

  const ControlCommand& command() const { return command_; }
  /// As of the last valid state.
  ControlStatus status() const { return status_; }
  std::span<const double> estimate() const { return filter_.estimate(); }
  TouchFilter& filter() { return filter_; }
  /// Whether the robots are meant to touch the objects now, or have yet to let go.
  bool is_pressing() const { return horizon_.now.phase != Setpoint::Phase::kTransit; }

 private:
  void estimate_state(std::span<const double> q);
  void feel();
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
  TouchFilter filter_;
  Mpc mpc_;
  Horizon horizon_;
  Setpoint next_;
  ControlCommand command_;
  ControlStatus status_ = ControlStatus::kTracking;
  bool started_ = false;
  bool continuous_ = false;     ///< Whether the last update had a valid state.
  double slowing_ = 1;          ///< Of the rate, to let the objects catch up.
  double closing_ = 0;          ///< [s] Since the last transit.
  double grasping_ = 0;         ///< [s] Since the limbs then met the objects.
  double aiming_ = 0;           ///< [s] For which the clock has waited, before the last release.
  double setting_down_ = 0;     ///< [s] For which the objects have been pressed down, to let go.
  double easing_ = 0;           ///< [s] Left to let go in, before a new trajectory starts.
  double last_time_ = 0;        ///< [s] In the plan, past which it may not yet go.
  double doubt_ = 0;            ///< [s] For which the plan has seemed lost.
  double overtime_ = 0;         ///< [s] Since the plan ended.
  std::vector<double> acting_;  ///< The command that would make the springs pull as the joints do.
  std::vector<double> shortfall_;  ///< From where the plan leaves the objects to the goal.
  std::vector<double> carried_;    ///< The plan's displacement in the last period.
  std::vector<double> owed_;  ///< A change of command that is due as fast as the joints can go.
};

}  // namespace dexplan
