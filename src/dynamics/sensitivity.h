// Derivatives of a solved step, through its optimality conditions. docs/derivatives.md has the
// mathematics.
#pragma once

#include <vector>

#include "dexplan/types.h"
#include "dynamics/step.h"
#include "dynamics/variation.h"

namespace dexplan {

/// Scratch for one thread. It allocates only when it meets more contacts than it has seen before.
///
/// Its slopes have one column for each command and then, if asked, one for each displacement of q.
class Sensitivity {
 public:
  /// Differentiates the exact or the smoothed step, whichever was solved.
  void run(const Step& step, bool by_state);

  /// Of the step's displacement x.
  const Matrix& slopes() const { return slopes_; }
  /// Overwrites three rows with the slopes of one cone's force z. For a smoothed step alone.
  void force_slopes(const Step& step, int cone, Matrix& rows) const;
  /// Whether the step is at a change of mode, so that the slopes hold on one side at best.
  bool degenerate() const { return degenerate_; }

 private:
  /// Asks that one direction of a cone's s, or one variable, stay where it is. It gives way by
  /// `compliance` for each unit of force.
  struct Hold {
    int cone;  ///< Or -1 for a bound.
    int variable;
    Vec3 direction;
    double compliance;
    bool by_friction = false;  ///< It holds the joint wherever that is, and not at a limit.
  };

  void factorize(const Step& step);
  void hold_contacts(const Step& step);
  void hold_bounds(const Step& step);
  bool presses(double gap, double give);
  void whiten_hold(const cone::Program& program, const Hold& hold);
  void load(const Step& step);
  void impose(const Hold& hold);

  bool by_state_ = false;
  bool degenerate_ = false;
  Variation variation_;
  std::vector<char> acting_;  ///< For each cone.
  std::vector<Hold> holds_;
  /// U U' is H plus any barriers' stiffness. It is upper triangular, and row i ends at last_[i].
  Matrix U_;
  std::vector<int> last_;
  Matrix basis_;  ///< Its first `rank_` rows Q leave I - Q'Q as the compliance under the holds.
  int rank_ = 0;
  Vector row_, rest_;
  Eigen::RowVectorXd error_;
  Matrix slopes_;
};

/// Turns the slopes of a displacement x into those of the configuration that it leads to. `A` is
/// left empty if they have no columns for q.
void slopes_to_model(const Model& model, std::span<const double> x, const Matrix& slopes, Matrix& A,
                     Matrix& B);

/// How a rotation vector's change turns its rotation: exp(r + d) = exp(J d) exp(r), to first order.
Eigen::Matrix3d left_jacobian(const Eigen::Vector3d& r);

}  // namespace dexplan
