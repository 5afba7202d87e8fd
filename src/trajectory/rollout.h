#pragma once

#include <array>
#include <span>
#include <vector>

#include "dynamics/step.h"
#include "model/effort.h"
#include "model/sweep.h"
#include "task/scene_data.h"

namespace dexplan {

/// Why a step was refused.
enum class Refusal { kNone, kSolver, kPenetration, kGlide, kEffort };

/// What the planner allows itself: a little inside the rules, so that another solver agrees.
namespace allowed {
inline constexpr double kPenetration = 6e-4;  ///< [m]
inline constexpr double kGlide = 1.8e-3;      ///< [m]
inline constexpr double kEffortShare = 0.98;  ///< Of the limit.
inline constexpr double kGoalShare = 0.9;     ///< Of the tolerance.
inline constexpr double kUnheldShare = 0.8;   ///< Of the rule.
inline constexpr cone::Settings kSolver{.tolerance = 3e-7, .fallback = false};
}  // namespace allowed

/// A state that moves only by valid steps. The contacts that check one step serve the next.
class Rollout {
 public:
  explicit Rollout(const Model& model);

  void reset(std::span<const double> q, std::span<const double> u);

  /// Readies a step to the command u, for the caller to solve. The displacement that it is expected
  /// to make, where that is known, speeds the solve.
  cone::Problem propose(std::span<const double> u, std::span<const double> expected = {});
  /// Takes the proposed step, now solved, unless it breaks a rule.
  Refusal accept(cone::Solver& solver);
  /// propose(), a solve and accept() in one.
  Refusal advance(std::span<const double> u, cone::Solver& solver);

  /// Likewise, but a command that asks too much of an actuator is eased and tried again.
  Refusal advance_gently(std::span<double> u, cone::Solver& solver);
  /// After Refusal::kEffort: moves the refused command toward where the joints got to, as far as
  /// saturated actuators would give way.
  void ease(std::span<double> u) const;

  /// Whether the objects would stay put without the robots, so that a transit may start here.
  bool objects_rest(cone::Solver& solver);
  /// The displacement that the last objects_rest() found them to make. It lasts until any other
  /// call.
  std::span<const double> fall() { return std::span(spare().solution().x).first(error_.size()); }
  /// Whether the goal is met here, and through the steps for which the last command is held.
  bool holds_goal(const Goal& goal, cone::Solver& solver);

  std::span<const double> q() const { return steps_[here_].q(); }
  std::span<const double> u() const { return u_; }
  /// Placed at q().
  Step& step() { return steps_[here_]; }
  const Step& step() const { return steps_[here_]; }
  /// The one that was just taken, solved. It lasts until any other call.
  const Step& last_step() const { return steps_[1 - here_]; }
  /// The figure that the last step came nearest to breaking, as a share of what is allowed.
  double strain() const { return strain_; }
  /// Of the actuators, after that step.
  const Load& load() const { return load_; }

 private:
  Step& spare() { return steps_[1 - here_]; }

  bool holds_for(const Goal& goal, double seconds, cone::Solver& solver);
  Load measure_load(std::span<const double> u);

  std::array<Step, 2> steps_;
  Sweep sweep_;
  int here_ = 0;
  std::vector<double> u_, proposed_, next_, error_, holding_;
  Load load_;
  double strain_ = 0;
};

}  // namespace dexplan
