// One quasi-dynamic step, as a cone program. docs/method.md has the mathematics.
#pragma once

#include <span>
#include <vector>

#include "cone/solver.h"
#include "model/placement.h"

namespace dexplan {

/// The contacts at one configuration, and the program that a command makes of them. Cone i of the
/// program is contact i, with the rows (normal, friction * tangents(normal)), in metres.
///
/// Use: place(q), then any number of times command(u), a solve of problem(), finish() and next().
///
/// A joint's dry friction makes the cost piecewise quadratic. The program is the piece on one side
/// of standing still, and finish() changes sides where that was the wrong one.
class Step {
 public:
  explicit Step(const Model& model);

  /// From the next place() on, friction cones are pyramids with this many sides, or round for 0.
  /// Each contact then has cones_per_contact() cones in a row.
  void set_friction_sides(int sides) { friction_sides_ = sides; }
  int friction_sides() const { return friction_sides_; }
  int cones_per_contact() const { return friction_sides_ == 0 ? 1 : friction_sides_ / 2; }
  /// The rows of a contact's k-th cone, as a matrix's columns, in world axes.
  Mat3 rows(int contact, int k) const;

  /// Finds the contacts at q, and builds all of the program that does not depend on the command.
  void place(std::span<const double> q);
  /// The two halves of place(), for a caller that drops or changes contacts() between them.
  void find_contacts(std::span<const double> q);
  void build();
  /// Likewise, for objects that give way as they would in a real step of `seconds`, unless they do
  /// so more readily already. It tells what truly rests, whatever the scene's dynamics are.
  void build_for_real_time(double seconds);

  /// Completes the program. A finite kappa [1/J] smooths it.
  void command(std::span<const double> u, double kappa = kInfinity);

  cone::Problem problem() { return {&program_, &solution_}; }
  /// Has each joint with friction try first the side that this displacement takes.
  void expect(std::span<const double> displacement);
  /// After a solve, solves again for as long as a joint is held on the wrong side.
  void finish(cone::Solver& solver, const cone::Settings& settings);

  /// command(), a solve and finish() in one.
  StepStatus solve(std::span<const double> u, cone::Solver& solver, double kappa = kInfinity,
                   const cone::Settings& settings = {});

  /// Overwrites q_next with the configuration that the solution leads to.
  void next(std::span<double> q_next) const;
  /// [N] The solution's force on a contact's geom a, in world axes.
  Vec3 force(int contact) const;

  /// How far a displacement may go within its joint's limits.
  Range room(int v) const {
    const Dof& dof = model().dofs[v];
    return {dof.lower - q_[dof.iq], dof.upper - q_[dof.iq]};
  }
  /// [N or N m] On what nothing drives: the weights and springs, and the most that friction gives.
  double load(int v) const { return loads_[v]; }
  double friction(int v) const { return friction_[v]; }

  const Model& model() const { return placement_.model(); }
  std::span<const double> q() const { return q_; }
  const Placement& placement() const { return placement_; }
  std::vector<Contact>& contacts() { return contacts_; }
  const std::vector<Contact>& contacts() const { return contacts_; }
  cone::Program& program() { return program_; }
  const cone::Program& program() const { return program_; }
  const cone::Solution& solution() const { return solution_; }

 private:
  void build(double inertia_rate);
  void add_joint_forces();
  void take_side(int v, double side);
  void add_cones(int index);

  Placement placement_;
  std::vector<double> q_;
  std::vector<double> loads_, friction_;
  std::vector<double> sides_;  ///< 1 or -1, for each joint with friction.
  std::vector<Contact> contacts_;
  std::vector<Vec3> jacobian_;
  cone::Program program_;
  cone::Solution solution_;
  int friction_sides_ = 0;
  double robot_stiffness_ = 0;  ///< [N/m] Typical, at a contact.
  double weight_ = 0;           ///< [N] Of the objects.
};

}  // namespace dexplan
