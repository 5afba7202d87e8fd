// One update of model-predictive control along a plan. docs/control.md describes it.
#pragma once

#include <span>
#include <vector>

#include "control/prediction.h"

namespace dexplan {

/// What a plan asks for over the horizon, which is one time step of the model.
struct Horizon {
  explicit Horizon(const Model& model)
      : now(model), ahead(model), error(model.nv_objects()), drift(error) {}

  const ReferenceTrajectory* reference = nullptr;
  Setpoint now, ahead;
  bool closes = false;        ///< Whether the limbs of a new grasp have yet to meet the objects.
  bool aims = false;          ///< Whether the objects are being brought right to the goal.
  bool sets_down = false;     ///< Whether to put the objects' weight on their supports.
  double doubt = 0;           ///< [m] The deviation of the objects' estimated positions.
  double rate = 1;            ///< [plan seconds per second]
  std::vector<double> error;  ///< From the objects to where they should be now.
  std::vector<double> drift;  ///< How much farther the objects go in a step than the model says.
};

/// Chooses the command at the horizon, by one cone program. Only the constructor allocates.
class Mpc {
 public:
  Mpc(const Model& model, const Scales& scales, double period);

  /// Finds what the command should gain over the horizon, beyond the plan's motion of the robots.
  /// That is nothing if a solve fails. It lasts until the next call, which starts from it.
  /// @param u The command now in force.
  std::span<const double> solve(std::span<const double> q, std::span<const double> u,
                                const Horizon& horizon);

  /// The plan's displacement over the horizon, as of the last solve.
  std::span<const double> planned_motion() const { return planned_motion_; }
  /// The objects' displacement that the last solve expects over the horizon.
  std::span<const double> expected() const { return expected_; }
  /// [sizes] The farthest that it found a holding limb from its object.
  double missed_by() const { return missed_by_; }
  const Prediction& prediction() const { return prediction_; }
  /// Whether one of its solves failed.
  bool failed() const { return failed_; }

 private:
  bool optimize(std::span<const double> q, std::span<const double> u, const Horizon& horizon);
  void begin_program();
  void keep_posture(std::span<const double> q, const Horizon& horizon);
  void track_objects(const Horizon& horizon);
  void approach(const Prediction::Hold& hold);
  void close_grasp();
  void press(const Prediction::Hold& hold, const Horizon& horizon);
  void set_down();
  void keep_clear(const Horizon& horizon);
  void follow_objects(const Horizon& horizon);
  /// Adds weight * (row . x - target)^2 / 2 to the cost.
  void add_cost(std::span<const double> row, double target, double weight);
  /// Asks a contact to move this far [m] along a direction.
  void add_cost(const Prediction::ContactMotion& motion, const Vec3& direction, double distance,
                double weight);

  const Model& model_;
  const Scales& scales_;
  double length_;               ///< [m] One unit of a contact's motion in the cost.
  std::vector<double> stride_;  ///< The change of each command for one unit of its variable.
  Prediction prediction_;
  Placement planned_;
  cone::Solver solver_;
  cone::Program program_;
  cone::Solution solution_;
  std::vector<int> columns_;
  std::vector<double> nominal_;  ///< The command at the horizon, under the last correction.
  std::vector<double> correction_, planned_motion_, expected_, row_, sum_;
  double missed_by_ = 0;
  bool failed_ = false;
};

}  // namespace dexplan
