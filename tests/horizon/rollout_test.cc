// The rollout kernels against closed forms, on each instruction set that the machine has.
#include <gtest/gtest.h>

#include "dexplan/scene.h"
#include "geometry/collide.h"
#include "horizon/ball_cover.h"
#include "horizon/cradle.h"
#include "horizon/horizon_search.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

constexpr double kG = 9.81;
constexpr double kFriction = 0.7;
constexpr double kStep = 0.02;

class ClawRollout : public testing::TestWithParam<cone::InstructionSet> {
 protected:
  ClawRollout() {
    cradle_->measure(scene_.data().task.start, start_);
    rig_ = cradle_->rig();
  }

  /// The state after some steps under one command for all joints.
  horizon::RigState after(int steps, float command = 0) const {
    const std::vector<float> knots(2 * rig_.joint_count * horizon::kBlock, command);
    std::vector<float> costs(horizon::kBlock);
    std::vector<horizon::RigState> states(steps);
    horizon::Rollouts job{.rig = &rig_,
                          .start = start_,
                          .time_step = kStep,
                          .step_count = steps,
                          .knot_count = 2,
                          .substeps = 20,
                          .coasting = 1e9,
                          .knots = knots.data(),
                          .costs = costs.data(),
                          .states = states.data()};
    std::ranges::fill(job.start.commands, command);
    rollout_kernel(GetParam())(job, 1);
    return states.back();
  }

  void tilt(double angle) {
    to_floats(kG * Vec3{std::sin(angle), 0, -std::cos(angle)}, rig_.gravity);
  }

  const Scene scene_ = parse_scene("{format: 2, world: {file: tests/data/claw.xml}}");
  const std::unique_ptr<Cradle> cradle_ =
      Cradle::find(*scene_.data().model, scene_.data().task.start, 1);
  horizon::Rig rig_{};
  horizon::RigState start_{};
};

TEST_P(ClawRollout, AnObjectFallsFreelyAndKeepsSpinning) {
  start_.position[2] = 0.5;
  start_.spin[0] = 3;
  const horizon::RigState state = after(10);
  EXPECT_NEAR(state.position[2], 0.5 - kG * 0.2 * 0.2 / 2, 2e-3);
  EXPECT_NEAR(state.quaternion[1], std::sin(3 * 0.2 / 2), 1e-3);
}

TEST_P(ClawRollout, ItSticksOnAGentleSlope) {
  tilt(0.7 * std::atan(kFriction));
  EXPECT_LT(norm(from_floats(after(10).position) - from_floats(start_.position)), 5e-4);
}

TEST_P(ClawRollout, ItSlidesDownASteepOne) {
  constexpr double kSlope = 0.72;  // [rad] Short of toppling.
  tilt(kSlope);
  const double expected = kG * (std::sin(kSlope) - kFriction * std::cos(kSlope)) * 0.12 * 0.12 / 2;
  EXPECT_NEAR(after(6).position[0], expected, 0.1 * expected);
}

TEST_P(ClawRollout, ItTopplesOnlyWithItsCentreBeyondThePalmsEdge) {
  rig_.link_count = 1;
  rig_.clearance_count = 0;
  start_.position[0] = 0.043;
  EXPECT_NEAR(after(15).position[2], 0.03, 1e-3);
  start_.position[0] = 0.057;
  EXPECT_LT(after(15).position[2], 0.01);
}

TEST_P(ClawRollout, AFreeServoLagsByItsDampingOverItsStiffness) {
  rig_.joints[0].damping = 0.2;
  rig_.joints[0].stiffness = 2;
  EXPECT_NEAR(after(5, 0.02).joints[0], 0.02 * (1 - std::exp(-1)), 1e-4);
}

INSTANTIATE_TEST_SUITE_P(Each, ClawRollout, testing::ValuesIn(cone::supported_instruction_sets()),
                         [](const auto& set) { return cone::to_string(set.param); });

TEST(BallCover, StaysWithinItsToleranceOfABox) {
  constexpr double kTolerance = 0.001;
  const Vec3 half{0.01, 0.014, 0.027};
  Model model;
  model.geoms.push_back({.shape = make_box(2 * half)});
  const std::vector<CoverBall> balls = cover_with_balls(model, std::array{0}, kTolerance, 100);
  for (const CoverBall& ball : balls) {
    for (int i = 0; i < 3; ++i)
      EXPECT_LE(std::abs(ball.centre[i]) + ball.radius, half[i] + 1.01 * kTolerance);
  }
  for (int face = 0; face < 6; ++face) {
    const Vec3 middle = (face < 3 ? 1 : -1) * half[face % 3] * Mat3{}.col(face % 3);
    const auto gap = [&](const CoverBall& ball) {
      return norm(middle - ball.centre) - ball.radius;
    };
    EXPECT_LT(gap(std::ranges::min(balls, {}, gap)), 2 * kTolerance);
  }
}

}  // namespace
}  // namespace dexplan
