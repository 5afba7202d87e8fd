// The quadratic program of linear model-predictive control, solved in time linear in its horizon.
#pragma once

#include <utility>
#include <vector>

#include "dexplan/types.h"

namespace dexplan {

/// One step, from the state x under the input u. Below, v is u and x stacked, and u_before is the
/// input of the step before.
struct QpStage {
  Matrix F;  ///< The next state is F v + c.
  Vector c;
  Matrix Q;  ///< The next state y costs y'Qy/2 + q'y.
  Vector q;
  Vector R;  ///< Above zero. Each entry of u - u_before + d costs R/2 times its square.
  Vector d;
  Vector damping;  ///< And each entry of u itself costs damping/2 times its square.
  /// The constraints are stiff springs, so that the program is never infeasible. An input that is e
  /// beyond a bound costs stiffness e^2/2, and a row of C v - b that is e above zero costs e^2/2.
  Vector lower, upper, stiffness;
  Matrix C;
  Vector b;
};

/// Newton's method on the set of springs that are stretched, with a Riccati recursion for each
/// step. The recursion runs back from the end, so the programs that start at later stages share it,
/// and only the stages up to the last whose set has changed are factorised again.
class HorizonQp {
 public:
  /// Call reset() after any change to them.
  std::vector<QpStage> stages;

  /// Forgets the last solution.
  void reset();

  /// Solves the program over the stages from `first` on, starting from the last solution. Until the
  /// next reset(), `first` must not fall. Returns false if it stopped short of the optimum.
  bool solve(int first, const Vector& u_before, const Vector& x);

  /// The solution's input at a stage.
  auto input(int stage) const { return work_[stage].v.head(u_before_.size()); }

 private:
  struct Work {
    Matrix P;  ///< With y as u_before and x stacked, the cost from here on is y'Py/2 + p'y.
    Vector p;
    Matrix L;  ///< The best input is -inverse(L') (W y + w), with L lower triangular.
    Matrix W;
    Vector w;
    Vector v, trial;
    Vector excess, trial_excess;  ///< Of each spring, scaled to a stiffness of 1.
    Eigen::Array<bool, Eigen::Dynamic, 1> stretched;  ///< As in the factorisation.
  };

  void factorize(int stage);
  void add_springs(int stage);
  void roll_out(int first, bool by_policy);
  double smooth_cost(int first, double share);
  double best_share(int first);

  std::vector<Work> work_;
  int stale_ = 0;  ///< The last stage that needs factorising.
  Vector u_before_, x_;
  Matrix T_, M_;  ///< M is the Hessian by v.
  Vector m_, y_, next_, v_;
};

}  // namespace dexplan
