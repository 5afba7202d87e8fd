// The controller, with the quasi-dynamic model as its plant. tests/python runs it in real physics.
#include "dexplan/controller.h"

#include <gtest/gtest.h>

#include <future>

#include "allocations.h"
#include "dexplan/simulator.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// A ball 0.1 m in radius must come round to a box and push it 0.3 m along y.
constexpr const char* kPushing = R"(
format: 1
robots: {pusher: {shape: {sphere: 0.1}, mass: 1, base: [x, y], stiffness: 1000}}
objects: {box: {shape: {box: [1, 1, 1]}, mass: 1, base: [x, y, yaw]}}
dynamics: {gravity: [0, 0, 0], time_step: 0.1, inertia_scale: 1, contact_margin: 0.5}
start: {pusher: {y: -1}}
goal: {box: {x: 0, y: 0.3, yaw: 0}}
tolerance: {position: 0.02, angle: 0.05}
)";

/// Straight up to the box in two seconds, and then 0.02 m in each step.
Plan straight_push(const Scene& scene) {
  constexpr int kSteps = 15;
  Segment transit{SegmentKind::kTransit, Vector::LinSpaced(2, 0, 2), Matrix(2, 5)};
  transit.q << 0, 0, 0, 0, -1, 0, 0, 0, 0, -0.6;
  Segment push{SegmentKind::kContact, Vector::LinSpaced(kSteps + 1, 2, 3.5), Matrix(kSteps + 1, 5),
               Matrix(kSteps, 2)};
  push.q.row(0) = transit.q.row(1);
  Simulator simulator(scene);
  for (int k = 0; k < kSteps; ++k) {
    push.u.row(k) << 0, -0.6 + 0.02 * (k + 1);
    push.q.row(k + 1) = simulator.step(push.q.row(k).transpose(), push.u.row(k).transpose()).q_next;
  }
  return {.coordinates = scene.coordinates(),
          .commands = scene.commands(),
          .segments = {transit, push}};
}

struct Loop {
  Loop(const Scene& scene, const Plan& plan)
      : controller(scene, plan, {.period = 0.02}), simulator(scene), q(scene.start()) {}

  const ControlCommand& tick() {
    const ControlCommand* command = nullptr;
    allocations += count_allocations([&] { command = &controller.update(q); });
    q = simulator.step(q, command->position).q_next;
    return *command;
  }

  ControlCommand run(double until = kInfinity) {
    for (int ticks = 0; ticks < 10000; ++ticks) {
      const ControlCommand& command = tick();
      if (command.status != ControlStatus::kTracking || command.plan_time >= until) return command;
    }
    return {};
  }

  Controller controller;
  Simulator simulator;
  Vector q;
  long allocations = 0;
};

class Pushing : public testing::Test {
 protected:
  Scene scene_ = parse_scene(kPushing);
  Loop loop_{scene_, straight_push(scene_)};
};

TEST_F(Pushing, ATransitEndsWhereTheObjectReallyIs) {
  loop_.q.head(2) << 0.04, -0.05;
  loop_.run(2);
  EXPECT_NEAR(loop_.q[3], 0.04, 0.01);
  EXPECT_NEAR(loop_.q[4], -0.66, 0.005) << "it stops a fiftieth of the box's radius short";
  EXPECT_NEAR(loop_.q[1], -0.05, 0.005) << "it must not run into the box on the way";
}

TEST_F(Pushing, FeedbackMakesUpForASlip) {
  loop_.run(2.5);
  loop_.q[1] += 0.04;
  EXPECT_EQ(loop_.run().status, ControlStatus::kArrived);
  EXPECT_NEAR(loop_.q[1], 0.3, 0.02);
}

TEST_F(Pushing, ABadStateMakesItHoldAndReportUntilAGoodOneComes) {
  const ControlCommand before = loop_.run(2.5);
  const auto expect_hold = [&](const Vector& q, double age, ControlStatus status) {
    const ControlCommand& command = loop_.controller.update(q, age);
    EXPECT_EQ(command.status, status);
    EXPECT_EQ(command.position, before.position);
    EXPECT_TRUE(command.velocity.isZero(0));
    EXPECT_EQ(command.plan_time, before.plan_time);
  };
  for (const double bad : {std::nan(""), kInfinity, 1e300}) {
    for (const int entry : {0, 4}) {
      Vector q = loop_.q;
      q[entry] = bad;
      expect_hold(q, 0, ControlStatus::kInvalidState);
    }
    expect_hold(loop_.q, bad, ControlStatus::kStaleState);
  }
  expect_hold(loop_.q.head(4), 0, ControlStatus::kInvalidState);
  expect_hold(loop_.q, 0.11, ControlStatus::kStaleState);
  EXPECT_EQ(loop_.run().status, ControlStatus::kArrived);
}

TEST_F(Pushing, AnAngleMayWrap) {
  loop_.run(2.5);
  loop_.q[2] -= 2 * kPi;
  EXPECT_EQ(loop_.run().status, ControlStatus::kArrived);
}

TEST_F(Pushing, WhenLostItHoldsStillWhileAnotherThreadReplans) {
  EXPECT_THROW(loop_.controller.replan(), InputError);
  loop_.run(2.5);
  loop_.q.head(2) << 0.8, 0.9;
  const ControlCommand lost = loop_.run();
  ASSERT_EQ(lost.status, ControlStatus::kLost);

  auto replanned =
      std::async(std::launch::async, [&] { return loop_.controller.replan({.threads = 1}); });
  do {
    // Allocations are counted for the whole process, so these updates are left out.
    const ControlCommand& command = loop_.controller.update(loop_.q);
    if (command.status != ControlStatus::kLost) break;
    EXPECT_EQ(command.position, lost.position);
  } while (replanned.wait_for(std::chrono::milliseconds(2)) != std::future_status::ready);
  ASSERT_EQ(replanned.get().status, PlanStatus::kSolved);
  for (std::uint64_t seed = 2; loop_.run().status == ControlStatus::kLost && seed < 5; ++seed) {
    loop_.controller.replan({.seed = seed, .threads = 1});
  }
  EXPECT_LT(std::hypot(loop_.q[0], loop_.q[1] - 0.3), 0.04);
  EXPECT_EQ(loop_.allocations, 0);
}

TEST_F(Pushing, ARobotThatIsNotAtThePlanIsNotSentThere) {
  loop_.q[3] = 3;
  EXPECT_NEAR(loop_.tick().position[0], 3, 0.02);
  EXPECT_EQ(loop_.run().status, ControlStatus::kLost);
  EXPECT_NEAR(loop_.q[3], 3, 0.25);
}

TEST_F(Pushing, BadOptionsAndPlansAreRefused) {
  Plan plan = straight_push(scene_);
  for (const double period : {0.0, 0.2, std::nan("")}) {
    EXPECT_THROW(Controller(scene_, plan, {.period = period}), InputError);
  }
  EXPECT_THROW(Controller(scene_, plan, {.max_state_age = -1}), InputError);
  EXPECT_THROW(Controller(load_scene("planar_hand"), plan), InputError);
  plan.segments[0].t[1] = -1;
  EXPECT_THROW(Controller(scene_, plan), InputError);
}

TEST(Controller, WithinLimitsAndWithoutAllocatingWhateverItSees) {
  const Scene scene = load_scene("allegro_ball_near");
  const Model& model = *scene.data().model;
  const Plan found = plan(scene, {.threads = 1});
  for (const double wildness : {0.0, 0.03, 1.0}) {
    Controller controller(scene, found);
    Vector q = scene.start();
    Vector last = controller.update(q).position;
    for (int tick = 0; tick < 100; ++tick) {
      const ControlCommand* command = nullptr;
      ASSERT_EQ(count_allocations([&] { command = &controller.update(q); }), 0);
      for (int j = 0; j < model.nu(); ++j) {
        const Dof& dof = model.dofs[model.nv_objects() + j];
        ASSERT_GE(command->position[j], dof.lower - 1e-12);
        ASSERT_LE(command->position[j], dof.upper + 1e-12);
        ASSERT_LE(std::abs(command->velocity[j]), dof.max_speed * (1 + 1e-12));
        ASSERT_NEAR(command->position[j] - last[j], 0.01 * command->velocity[j], 1e-12);
      }
      last = command->position;
      // Closed fists and deep overlaps, with more contacts than the plan ever had.
      q = command->planned;
      q.tail(model.nu()).array() += wildness * std::sin(tick);
      q[2] -= 0.05 * wildness * std::cos(tick);
    }
  }
}

TEST(Controller, AZeroQuaternionIsInvalid) {
  const Scene scene = load_scene("allegro_ball");
  Controller controller(scene, {.coordinates = scene.coordinates(), .commands = scene.commands()});
  Vector q = scene.start();
  q.segment(3, 4).setZero();
  EXPECT_EQ(controller.update(q).status, ControlStatus::kInvalidState);
}

}  // namespace
}  // namespace dexplan
