#include "trajectory/sample.h"

#include <gtest/gtest.h>

namespace dexplan {
namespace {

/// The pusher presses 0.1 m past its position in two contact segments, and then leaves.
class PressAndLeave : public testing::Test {
 protected:
  PressAndLeave() {
    const Matrix still = scene.start().transpose().replicate(2, 1);
    Matrix leaving = still;
    leaving(1, 4) = -0.5;
    plan.segments = {{SegmentKind::kContact, Vector{{0, 1}}, still, Matrix{{0, -0.05}}},
                     {SegmentKind::kContact, Vector{{1, 2}}, still, Matrix{{0, 0}}},
                     {SegmentKind::kTransit, Vector{{2, 4}}, leaving, {}}};
  }

  const Scene scene = load_scene("planar_pushing");  // The pusher starts at y = -0.1.
  Plan plan;
};

TEST_F(PressAndLeave, CommandRampsFromTheLastOneBefore) {
  const PlanSampler sampler(scene, plan);
  EXPECT_NEAR(sampler.at(0).u[1], -0.1, 1e-12);
  EXPECT_NEAR(sampler.at(0.5).u[1], -0.075, 1e-12);
  EXPECT_NEAR(sampler.at(1.5).u[1], -0.025, 1e-12);
}

TEST_F(PressAndLeave, CommandRampsIntoATransitToo) {
  const PlanSampler sampler(scene, plan);
  EXPECT_NEAR(sampler.at(2 + 1e-9).u[1], 0, 1e-9);
  EXPECT_NEAR(sampler.at(3).u[1], -0.25, 1e-12);
  EXPECT_EQ(sampler.knot_times(), (std::vector<double>{0, 1, 2, 4}));
}

TEST_F(PressAndLeave, EvenTimesReachTheEndWhichIsThenHeld) {
  const PlanSampler sampler(scene, plan);
  EXPECT_EQ(sampler.even_times(0.5), (std::vector{0.0, 2.0, 4.0}));
  EXPECT_EQ(sampler.even_times(0.4), (std::vector{0.0, 2.5, 5.0}));
  EXPECT_EQ(sampler.at(5).q[4], -0.5);
}

TEST_F(PressAndLeave, TimeMustIncrease) {
  plan.segments[1].t[1] = 1;
  EXPECT_THROW(PlanSampler(scene, plan), InputError);
}

TEST_F(PressAndLeave, NoSegmentsMeansStayingAtTheStart) {
  const PlanSampler sampler(scene, {});
  EXPECT_EQ(sampler.even_times(100), std::vector{0.0});
  EXPECT_EQ(sampler.at(1).q, scene.start());
}

}  // namespace
}  // namespace dexplan
