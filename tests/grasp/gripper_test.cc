#include "grasp/gripper.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "grasp/pinch.h"
#include "grasp/pose_ik.h"
#include "io/loading.h"

namespace dexplan {
namespace {

Scene jaws_and(std::string_view shape, double mass) {
  return scene_of(fmt::format(R"(
format: 2
robots: {{hands: {{file: jaws.xml}}}}
objects: {{thing: {{shape: {}, mass: {}, base: free}}}}
obstacles: {{table: {{shape: {{box: [1, 1, 0.1]}}, pose: {{position: [0, 0, -0.05]}}}}}}
start: {{thing: {{position: [0.2, 0, 0.02], rpy: [0, 0, 0.3]}}}}
)",
                              shape, mass));
}

class Jaws {
 public:
  explicit Jaws(std::string_view shape = "{box: [0.12, 0.05, 0.04]}", double mass = 0.1)
      : scene(jaws_and(shape, mass)), grippers(find_grippers(model_of(scene), start())) {}

  std::span<const double> start() const { return scene.data().task.start; }
  std::vector<Pinch> pinches() {
    Placement placement(model_of(scene));
    placement.set(start());
    Random random(1);
    return sample_pinches(placement, grippers.at(0), {}, random, tally);
  }

  Scene scene;
  std::vector<Gripper> grippers;
  PinchTally tally;
};

TEST(Gripper, ParallelJawsOpenByTwiceTheirTravelAndShareTheServosForce) {
  const Jaws jaws;
  ASSERT_EQ(jaws.grippers.size(), 2);
  const Gripper& gripper = jaws.grippers[0];
  EXPECT_EQ(jaws.scene.commands()[gripper.command], "hands.jaw");
  EXPECT_EQ(gripper.arm.size(), 4);
  EXPECT_NEAR(std::abs(gripper.closing.y), 1, 1e-9);
  EXPECT_NEAR(gripper.approach.z, -1, 1e-9);
  EXPECT_NEAR(gripper.widest(), 0.08, 1e-6);
  EXPECT_NEAR(gripper.at_gap(0.03).position, 0.025, 1e-6);
  // It relies on 70% of the limit.
  EXPECT_NEAR(gripper.strength(model_of(jaws.scene), 0.03), 0.7 * 40 / 2, 1e-6);
  EXPECT_NEAR(gripper.command_for(model_of(jaws.scene), 0.025, 0.03, 5), 0.025 + 2 * 5 / 5000.0,
              1e-9);
}

TEST(Gripper, ASwingingJawFollowsItsArcWhereverItsHingeIsDrawn) {
  const Jaws jaws;
  const Gripper& gripper = jaws.grippers.at(1);
  EXPECT_NEAR(gripper.approach.z, -1, 1e-9);
  const double length = -gripper.stroke.front().middle.z;
  EXPECT_GT(length, 0.05);
  EXPECT_LT(length, 0.07);
  for (const Gripper::Opening& opening : gripper.stroke)
    EXPECT_NEAR(opening.gap, length * std::sin(opening.position), 1e-6);
}

TEST(Gripper, TheCrookOfAFingerIsNone) {
  for (const std::string& name : bundled_scenes()) {
    const Scene scene = load_scene(name);
    EXPECT_TRUE(find_grippers(model_of(scene), scene.data().task.start).empty()) << name;
  }
}

TEST(Pinch, TheBestIsFromAboveAndAcrossTheCentreOfMass) {
  Jaws jaws;
  const std::vector<Pinch> pinches = jaws.pinches();
  ASSERT_FALSE(pinches.empty());
  const Pinch& best = pinches.front();
  const Gripper& gripper = jaws.grippers[0];
  EXPECT_NEAR(best.pose.gap, 0.05, 1e-6);
  EXPECT_NEAR(norm(best.centre - Vec3{0.2, 0, 0.02}), 0, 1e-4);
  EXPECT_NEAR((best.pose.X_WP.R * gripper.approach).z, -1, 1e-6);
  EXPECT_NEAR(std::abs(dot(best.pose.X_WP.R * gripper.closing, {-std::sin(0.3), std::cos(0.3), 0})),
              1, 1e-6);
  for (const Pinch& pinch : pinches) EXPECT_LT(pinch.pose.gap, gripper.widest());
}

TEST(Pinch, ThereIsNoneBeyondTheStrengthOfTheJaws) {
  // Two pads of 14 N with a friction of 1 bear 2.04 kg, with a margin of 1.4.
  Jaws light("{box: [0.12, 0.05, 0.04]}", 2.0);
  EXPECT_FALSE(light.pinches().empty());
  Jaws heavy("{box: [0.12, 0.05, 0.04]}", 2.1);
  EXPECT_TRUE(heavy.pinches().empty());
  EXPECT_GT(heavy.tally.too_weak, 0);
}

TEST(Hand, FitsItsJawsToTheObjectFromAPoseThatIsOff) {
  Jaws jaws;
  HandPose pose = jaws.pinches().front().pose;
  const Pose exact = pose.X_WP;
  pose.gap = 0.07;
  pose.X_WP.p += 0.004 * (exact.R * jaws.grippers[0].closing);
  Hand hand(model_of(jaws.scene), jaws.grippers[0], 0);
  hand.set_scene(jaws.start());
  const HandPose fitted = hand.fit(pose, 0.002).value_or(pose);
  EXPECT_NEAR(fitted.gap, 0.054, 1e-6);
  EXPECT_NEAR(norm(fitted.X_WP.p - exact.p), 0, 1e-6);
}

TEST(PoseIk, ReachesWhatTheJointsAllowAndNothingElse) {
  const Jaws jaws;
  const Model& model = model_of(jaws.scene);
  PoseIk ik(model, jaws.grippers[0].palm(model), jaws.grippers[0].arm);
  std::vector<double> q(jaws.start().begin(), jaws.start().end());
  ASSERT_TRUE(ik.solve({.X_WB = {axis_angle({0, 0, 1}, 0.7), {0.1, -0.2, 0.25}}}, q));
  const std::array expected{0.1, -0.2, 0.05, 0.7};
  for (int j = 0; j < 4; ++j) EXPECT_NEAR(q[model.driven(j).iq], expected[j], 1e-4);
  EXPECT_FALSE(ik.solve({.X_WB = {axis_angle({1, 0, 0}, 0.3), {0, 0, 0.2}}}, q));
  EXPECT_FALSE(ik.solve({.X_WB = {{}, {0.6, 0, 0.2}}}, q));
}

}  // namespace
}  // namespace dexplan
