// The policy's work in a hand. tests/python runs it in real physics.
#include <gtest/gtest.h>

#include "allocations.h"
#include "control/lagged_pose.h"
#include "dexplan/policy.h"

namespace dexplan {
namespace {

TEST(InHand, UpdatesDoNotAllocate) {
  const Scene scene = parse_scene(
      "{format: 2, world: {file: tests/data/claw.xml}, goal: {cube: {rpy_deg: [0, 0, 90]}}}");
  Policy policy(scene);
  const Vector q = scene.start();
  const Vector velocity = Vector::Zero(std::ssize(scene.commands()));
  PolicyStatus status{};
  EXPECT_EQ(count_allocations([&] {
              for (int tick = 0; tick < 3; ++tick) status = policy.update(q, velocity).status;
            }),
            0);
  EXPECT_EQ(status, PolicyStatus::kTracking);
  EXPECT_EQ(policy.plan(), nullptr);
}

TEST(LaggedPose, MakesUpForTheLagOfASteadyMotion) {
  constexpr double kPeriod = 0.02;
  constexpr double kLag = 0.04;
  const auto pose_at = [](double t) { return Pose{axis_angle({0, 0, 1}, 2 * t), {0.1 * t, 0, 0}}; };
  LaggedPose follower(kPeriod, kLag);
  Pose estimate;
  for (int tick = 0; tick <= 50; ++tick) {
    estimate = follower.update(pose_at(tick * kPeriod - kLag));
    follower.expect({{0, 0, 2 * kPeriod}, {0.1 * kPeriod, 0, 0}});
  }
  EXPECT_NEAR(estimate.p.x, 0.1, 1e-9);
  EXPECT_NEAR(estimate.R.x.y, std::sin(2), 1e-9);
}

}  // namespace
}  // namespace dexplan
