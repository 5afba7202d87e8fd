#include "control/servo_law.h"

#include <gtest/gtest.h>

#include "base/spans.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// A ball of 2 kg and 0.1 m in radius, which rises and turns.
constexpr const char* kLift = R"(
format: 2
robots: {lift: {shape: {sphere: 0.1}, mass: 2, base: [z, yaw], stiffness: 500}}
objects: {box: {shape: {box: [1, 1, 1]}, mass: 1, base: [x], pose: {position: [5, 0, 0]}}}
goal: {box: {x: 0.3}}
)";

TEST(ServoLaw, FeedsForwardNewtonsAndEulersLaws) {
  const Scene scene = parse_scene(kLift);
  const JointDrive drive{.damping = 7, .armature = 0.5, .friction = 3};
  ServoLaw law(*scene.data().model, as_span(scene.start()), {.drives = {drive, drive}});
  JointReference reference(2);
  reference.velocity << 0.4, -1;
  reference.acceleration << 1.5, 20;
  reference.deflection << 0.01, 0;
  PolicyCommand command{.position = Vector(2), .effort = Vector(2)};

  law.apply(reference, {}, {}, command);

  const double force = 2 * 9.81 + 2.5 * 1.5 + 7 * 0.4 + 3 + 500 * 0.01;
  const double torque = (0.4 * 2 * 0.1 * 0.1 + 0.5) * 20 - 7 - 3;
  EXPECT_NEAR(command.effort[0], force, 1e-6);
  EXPECT_NEAR(command.effort[1], torque, 1e-6);
  EXPECT_NEAR(command.position[0], 0.4 * 0.01 + force / 500, 1e-9);
  EXPECT_NEAR(reference.position[0], 0.4 * 0.02, 1e-12);
}

TEST(ServoLaw, AMotorHoldsAMassThatIsHeavierThanModelled) {
  constexpr double kMass = 2.2;  // [kg]
  const Scene scene = parse_scene(kLift);
  Vector q = scene.start();
  Vector velocity = Vector::Zero(2);
  for (const double period : {0.001, 0.02, 0.1}) {
    SCOPED_TRACE(period);
    const JointDrive motor{.takes_effort = true};
    ServoLaw law(*scene.data().model, as_span(q), {.period = period, .drives = {motor, motor}});
    JointReference reference(2);
    PolicyCommand command{.position = Vector(2), .effort = Vector(2)};
    q[1] = 0.05;
    for (int k = 0; k * period < 60; ++k) {
      law.apply(reference, as_span(q), as_span(velocity), command);
      const double acceleration = command.effort[0] / kMass - 9.81;
      q[1] += period * (velocity[0] + period / 2 * acceleration);
      velocity[0] += period * acceleration;
    }
    EXPECT_NEAR(q[1], 0, 1e-5);
  }
}

}  // namespace
}  // namespace dexplan
