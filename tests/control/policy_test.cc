// The policy, with the quasi-dynamic model as its plant. tests/python runs it in real physics.
#include "dexplan/policy.h"

#include <gtest/gtest.h>

#include "allocations.h"
#include "dexplan/planner.h"
#include "dexplan/simulator.h"

namespace dexplan {
namespace {

constexpr const char* kNudging = R"(
format: 2
robots: {pusher: {shape: {sphere: 0.02}, mass: 0.01, base: [x], stiffness: 5000}}
objects: {box: {shape: {box: [0.1, 0.1, 0.1]}, mass: 0.1, base: [x]}}
dynamics: {gravity: [0, 0, 0], time_step: 0.1, inertia_scale: 1}
start: {pusher: {x: -0.2}}
goal: {box: {x: 0.1}}
tolerance: {position: 0.01}
)";

/// Runs a policy until it succeeds, and returns where the plant ends.
Vector run_to_goal(Policy& policy) {
  Simulator plant(policy.scene());
  Vector q = policy.scene().start();
  const Vector velocity = Vector::Zero(std::ssize(policy.scene().commands()));
  PolicyCommand last;
  for (int tick = 0; tick < 5000 && last.status != PolicyStatus::kSucceeded; ++tick) {
    const PolicyCommand* command = nullptr;
    const long made = count_allocations([&] { command = &policy.update(q, velocity); });
    const bool begins = last.status == PolicyStatus::kObserving && command->status != last.status;
    EXPECT_TRUE(made == 0 || begins) << "at tick " << tick;
    last = *command;
    q = plant.step(q, last.position).q_next;
  }
  EXPECT_EQ(last.status, PolicyStatus::kSucceeded) << policy.diagnosis();
  return q;
}

TEST(Policy, ReachesTheGoalAndAllocatesOnlyToPlan) {
  Policy policy(parse_scene(kNudging), {.threads = 1});
  EXPECT_NEAR(run_to_goal(policy)[0], 0.1, 0.01);
  ASSERT_NE(policy.plan(), nullptr);
  EXPECT_EQ(policy.plan()->status, PlanStatus::kSolved);
}

TEST(Policy, FollowsAGivenPlanOfSeveralLimbsWithoutAllocating) {
  const Scene scene = load_scene("planar_hand_near");
  Policy policy(scene, plan(scene, {.threads = 1}),
                {.max_plans = 0, .gravity_compensated = true, .interpolated = true});
  const Vector q = run_to_goal(policy);
  EXPECT_NEAR(q[2], scene.goal().at("puck.yaw"), 0.05);
  EXPECT_EQ(policy.update(q, Vector::Zero(4), Vector::Zero(3)).status, PolicyStatus::kInvalidState);
}

TEST(Policy, ReportsBadStatesAndHolds) {
  const Scene scene = parse_scene(kNudging);
  Policy policy(scene);
  const Vector q = scene.start();
  const Vector still = Vector::Zero(1);
  EXPECT_EQ(policy.update(q, still, 0.2).status, PolicyStatus::kStaleState);
  EXPECT_EQ(policy.update(q, Vector::Zero(2)).status, PolicyStatus::kInvalidState);
  EXPECT_EQ(policy.update(still, still).status, PolicyStatus::kInvalidState);
  const PolicyCommand& command = policy.update(q * std::nan(""), still);
  EXPECT_EQ(command.status, PolicyStatus::kInvalidState);
  EXPECT_NEAR(command.position[0], -0.2, 1e-9);
  EXPECT_EQ(policy.update(q, still).status, PolicyStatus::kObserving);
}

TEST(Policy, RefusesDrivesThatDoNotFit) {
  const Scene scene = parse_scene(kNudging);
  EXPECT_THROW(Policy(scene, {.drives = {{}, {}}}), InputError);
  EXPECT_THROW(Policy(scene, {.drives = {{.damping = -1}}}), InputError);
}

}  // namespace
}  // namespace dexplan
