#include "control/guard_rails.h"

#include <gtest/gtest.h>

#include "task/scene_data.h"

namespace dexplan {
namespace {

TEST(GuardRails, ACorrectionSlidesAlongAWallAMillimetreShortOfIt) {
  const Scene scene = parse_scene(R"(
robots: {ball: {shape: {sphere: 0.1}, mass: 1, base: [x, y]}}
objects: {box: {shape: {box: [1, 1, 1]}, mass: 1, base: [x], pose: {position: [0, 5, 0]}}}
obstacles: {wall: {shape: {box: [1, 1, 1]}, pose: {position: [0.604, 0, 0]}}}
goal: {box: {x: 0.3}}
)");
  const ReferencePath path(scene,
                           {.coordinates = scene.coordinates(), .commands = scene.commands()});
  GuardRails rails(*scene.data().model, path);
  for (const double toward : {-0.01, 0.002, 0.01}) {
    Vector correction = Eigen::Vector2d(toward, 0.007);
    rails.limit({}, correction);
    EXPECT_NEAR(correction[0], std::min(toward, 0.003), 1e-9);
    EXPECT_NEAR(correction[1], 0.007, 1e-9);
  }
}

}  // namespace
}  // namespace dexplan
