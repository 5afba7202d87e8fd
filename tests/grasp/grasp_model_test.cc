#include "grasp/grasp_model.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "io/loading.h"

namespace dexplan {
namespace {

constexpr double kFingerGain = 2000;  // [N/m]

/// Two fingers that touch a block of 0.2 kg from either side, on a table.
Scene squeezed_block(double max_effort) {
  return scene_of(fmt::format(R"(
format: 2
robots:
  left: &finger {{shape: {{sphere: 0.01}}, base: [x, z], stiffness: {}, max_effort: {}, mass: 0}}
  right: *finger
objects: {{block: {{shape: {{box: [0.1, 0.1, 0.1]}}, mass: 0.2, base: [x, z]}}}}
obstacles: {{table: {{shape: {{box: [1, 1, 0.1]}}, pose: {{position: [0, 0, -0.1]}}}}}}
start: {{left: {{x: -0.06}}, right: {{x: 0.06}}}}
)",
                              kFingerGain, max_effort));
}

/// Asks for the block to be lifted, and takes the exact step under the command that comes back.
struct Lifting {
  explicit Lifting(double max_effort) {
    const Scene scene = squeezed_block(max_effort);
    const Model& model = model_of(scene);
    const Scales scales(model);
    const SteeringParams params;
    cone::Solver solver;
    Step step(model);
    step.place(scene.data().task.start);
    GraspModel grasp(model, scales);
    grasp.start();
    grasp.observe(step, params);
    EXPECT_EQ(grasp.holds(), 2);
    const std::vector<double> weights(2, 1 / scales.size);
    EXPECT_TRUE(grasp.choose(step, std::vector{0.0, 0.1}, weights, params, solver));
    grasp.command(step, u);
    weakest = grasp.weakest_command();
    predicted = grasp.motion()[1];
    EXPECT_EQ(step.solve(u, solver), StepStatus::kSolved);
    rise = step.solution().x[1];
    squeeze = kFingerGain * (u[0] - (-0.06 + step.solution().x[2]));
    bearing = kFingerGain * (u[1] - step.solution().x[3]);
    drag = model.dynamics.inertia_scale * 0.2 / std::pow(model.dynamics.time_step, 2);
  }

  std::vector<double> u = std::vector<double>(4);
  int weakest = -1;
  double predicted = 0, rise = 0;   ///< [m]
  double squeeze = 0, bearing = 0;  ///< [N] Of the left finger.
  double drag = 0;                  ///< [N/m]
};

TEST(GraspModel, TheExactStepLiftsAsPredictedWithForcesWellInsideTheCone) {
  const Lifting lifting(100);
  EXPECT_GT(lifting.predicted, 0.003);
  EXPECT_NEAR(lifting.rise, lifting.predicted, 0.1 * lifting.predicted);
  EXPECT_NEAR(lifting.bearing, (0.2 * 9.81 + lifting.drag * lifting.rise) / 2, 0.01);
  EXPECT_LT(lifting.bearing, 0.7 * lifting.squeeze);
  EXPECT_EQ(lifting.weakest, -1);
}

TEST(GraspModel, FingersTooWeakToSqueezeDoNotLiftAndAreNamed) {
  // Each would need over 0.98 N.
  const Lifting lifting(0.8);
  EXPECT_NEAR(lifting.rise, 0, 1e-3);
  EXPECT_GE(lifting.weakest, 0);
}

}  // namespace
}  // namespace dexplan
