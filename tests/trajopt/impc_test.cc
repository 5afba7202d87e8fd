#include <gtest/gtest.h>

#include "base/random.h"
#include "dexplan/optimizer.h"
#include "smoothing/kernel.h"
#include "trajopt/horizon_qp.h"

namespace dexplan {
namespace {

constexpr int kInputs = 2;
constexpr int kStates = 3;

QpStage random_stage(Random& random) {
  const auto draw = [&](int rows, int columns) {
    Matrix values(rows, columns);
    draw_noise(Kernel::kGaussian, random, values);
    return values;
  };
  const Matrix root = draw(kStates, kStates);
  return {.F = 0.6 * draw(kStates, kInputs + kStates),
          .c = draw(kStates, 1),
          .Q = root.lazyProduct(root.transpose()),
          .q = draw(kStates, 1),
          .R = draw(kInputs, 1).cwiseAbs2().array() + 0.1,
          .d = draw(kInputs, 1),
          .damping = Vector::Constant(kInputs, 0.2),
          .lower = Vector::Constant(kInputs, -0.7),
          .upper = Vector::Constant(kInputs, 0.5),
          .stiffness = Vector::Constant(kInputs, 1e4),
          .C = 10 * draw(2, kInputs + kStates),
          .b = 10 * draw(2, 1).cwiseAbs()};
}

/// The cost as QpStage defines it, of one row of inputs for each stage from `first` on.
double cost_by_definition(const HorizonQp& qp, int first, Vector u_before, Vector x,
                          const Matrix& inputs) {
  double cost = 0;
  for (int t = first; t < inputs.rows(); ++t) {
    const QpStage& s = qp.stages[t];
    const Vector u = inputs.row(t);
    Vector v(kInputs + kStates);
    v << u, x;
    x = s.F.lazyProduct(v) + s.c;
    cost += x.dot(s.Q.lazyProduct(x)) + 2 * s.q.dot(x) + s.R.dot((u - u_before + s.d).cwiseAbs2()) +
            s.damping.dot(u.cwiseAbs2()) +
            s.stiffness.dot((u - u.cwiseMax(s.lower).cwiseMin(s.upper)).cwiseAbs2()) +
            (s.C.lazyProduct(v) - s.b).cwiseMax(0).squaredNorm();
    u_before = u;
  }
  return cost / 2;
}

TEST(HorizonQp, NoInputCanLowerTheConvexCostOfASolution) {
  constexpr int kStages = 8;
  int at_bounds = 0;
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    HorizonQp qp;
    for (int t = 0; t < kStages; ++t) qp.stages.push_back(random_stage(random));
    qp.reset();
    for (int first = 0; first < kStages; first += 2) {
      const Vector u_before = Vector::Constant(kInputs, random.normal());
      const Vector x = Vector::Constant(kStates, random.normal());
      ASSERT_TRUE(qp.solve(first, u_before, x));
      Matrix inputs(kStages, kInputs);
      for (int t = 0; t < kStages; ++t) inputs.row(t) = qp.input(t);
      const double least = cost_by_definition(qp, first, u_before, x, inputs);
      for (int i = first * kInputs; i < inputs.size(); ++i) {
        at_bounds += inputs.data()[i] > 0.5 ? 1 : 0;
        for (const double change : {-1e-5, 1e-5}) {
          Matrix moved = inputs;
          moved.data()[i] += change;
          EXPECT_GE(cost_by_definition(qp, first, u_before, x, moved), least) << seed;
        }
      }
    }
  }
  EXPECT_GT(at_bounds, 50);
}

TEST(Optimize, EverySmoothingSchemePushesTheBoxByValidSteps) {
  const Scene scene = load_scene("planar_pushing_near");
  for (const auto scheme :
       {SmoothingScheme::kAnalytic, SmoothingScheme::kFirstOrder, SmoothingScheme::kZerothOrder}) {
    SCOPED_TRACE(to_string(scheme));
    const OptimizeResult result = optimize(
        scene, {.smoothing = scheme, .iterations = 12, .force_cones = true, .samples = 16});
    EXPECT_LT(result.cost, 0.5 * result.initial_cost);
    for (const RuleCheck& check : verify(scene, result.plan).rules) {
      EXPECT_TRUE(check.holds() || check.rule.starts_with("goal")) << check.rule;
    }
  }
}

}  // namespace
}  // namespace dexplan
