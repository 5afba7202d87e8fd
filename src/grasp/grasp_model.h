// Inverse contact dynamics: the command that moves the objects a chosen way through a firm grasp.
#pragma once

#include <span>
#include <vector>

#include "grasp/support.h"

namespace dexplan {

/// How to move the objects. The search draws a different one for each edge.
struct SteeringParams {
  double step = 0.1;  ///< [units] Of the objects, and about the most that a joint moves.
  double internal_force = 0.015;  ///< [sizes] How far past the surface a holding link is commanded.
  double friction = 0.65;  ///< The share of each holding contact's friction that is relied on.
  bool flat = false;       ///< Whether a link may hold at several points, as a gripper's pad does.
  /// Whether to allow for momentum, which the model lacks: to keep a firm grasp on what could swing
  /// or roll away, and to leave it at rest.
  bool stable = false;
  /// Whether, beyond that, to keep a wide margin of friction in every step, those of a finger gait
  /// included. It is for objects that must be carried, since one slip drops them.
  bool firm = false;
};

/// Chooses the robots' motion and their forces together, so that the contacts that hold the objects
/// stick well inside their friction cones and no other link touches anything. Such a choice
/// satisfies the step's optimality conditions, so the exact step does what was predicted.
///
/// Use: start(), then at each knot observe(), solve support(), solve aim(), and read().
class GraspModel {
 public:
  GraspModel(const Model& model, const Scales& scales);

  static constexpr cone::Settings kAimSettings{
      .tolerance = 1e-2, .max_iterations = 20, .fallback = false};

  void start();
  /// Keeps every link that this displacement moves from holding, until the next start().
  void let_go(int dof);
  /// Follows the holding contacts to a newly placed step, and takes hold with idle limbs that
  /// touch.
  void observe(const Step& step, const SteeringParams& params);

  /// SupportModel::pose(), about the motion that was last chosen.
  cone::Problem support(const Step& step, const SteeringParams& params);
  /// The program for the motion that best closes `error`, a displacement of the objects whose
  /// entries matter as much as `weights`.
  cone::Problem aim(const Step& step, std::span<const double> error,
                    std::span<const double> weights, const SteeringParams& params);
  /// Reads the solution of aim(). Returns the share of the wanted motion that it achieves, or minus
  /// infinity if the solve failed.
  double read(const Step& step);
  /// Solves support() and aim() and reads the result, for a caller with no other lanes to fill.
  bool choose(const Step& step, std::span<const double> error, std::span<const double> weights,
              const SteeringParams& params, cone::Solver& solver);

  /// Whether the last aim() had to guess at the objects' supports, and so should be repeated.
  bool guessed() const { return support_.guessed(); }
  /// Lets go of the contact that most hinders the motion, or takes hold at the one that blocks it.
  /// Returns false if there is none.
  bool change_grasp(const Step& step);

  /// The command whose limit on effort most held back the last choice, or -1.
  int weakest_command() const;

  /// The command that makes the chosen motion.
  void command(const Step& step, std::span<double> u) const;
  /// The chosen displacement.
  std::span<const double> motion() const { return motion_; }
  int holds() const { return static_cast<int>(holds_.size()); }

 private:
  int group_of(int cluster_pair) const { return model_->cluster_pairs[cluster_pair].group; }
  bool is_held(int contact) const;
  bool may_hold(const Contact& contact) const;
  std::vector<StickingContact>::iterator hold_in_group_of(const Contact& contact);
  void follow_holds(std::span<const Contact> contacts, double reach);
  /// Each returns the contact to hold next, or -1.
  int nearest_idle_limb(std::span<const Contact> contacts, double reach);
  int widest_on_holding_link(std::span<const Contact> contacts, double reach) const;

  void add_motion(const Step& step, std::span<const double> error, std::span<const double> weights,
                  const SteeringParams& params);
  void add_balance(const Step& step);
  void add_holds(const Step& step, const SteeringParams& params);
  void add_deflection(const Step& step);
  void add_avoidance(const Step& step);
  void add_effort_limits(const Step& step);
  bool find_effort_row(const Step& step, int v);
  /// Adds weight * (row_ . x - target)^2 / 2 to the cost, where row_ goes with `columns`.
  void add_cost(std::span<const int> columns, double target, double weight);

  const Model* model_;
  const Scales* scales_;
  int most_holds_ = 0;
  int first_motion_ = 0;       ///< The variables are the holding forces, and then the displacement.
  std::vector<int> counting_;  ///< 0, 1, 2 and so on.
  std::vector<std::vector<int>> groups_;  ///< The model's, as variables.

  std::vector<StickingContact> holds_;
  std::vector<int> banned_;   ///< Groups that have let go.
  std::vector<int> avoided_;  ///< The contact behind each cone after the holds'.
  bool has_motion_ = false;
  double length_ = 1;           ///< [m] The unit of the cones' slacks.
  double force_unit_ = 1;       ///< [N] That of the force variables.
  std::vector<double> stride_;  ///< That of each displacement's variable.
  std::vector<double> motion_, wanted_, row_;
  std::vector<double> deflection_;  ///< Of each joint's spring, under the holding forces.

  std::vector<double> holding_;  ///< The efforts that bear the robots' own weight.
  std::vector<int> limited_;     ///< The command behind each of the last cones.
  SupportModel support_;
  cone::Program program_;
  cone::Solution solution_;
};

}  // namespace dexplan
