#include "control/pose_filter.h"

#include <gtest/gtest.h>

#include "base/random.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

class PoseFilterTest : public testing::Test {
 protected:
  /// A reading of a box that slides in x and y, which is expected to have moved along x.
  void read(double x, double y, double moved = 0) {
    filter_.update(std::array{x, y, 0.0}, std::array{moved, 0.0});
  }

  const Scene scene_ = parse_scene(R"(
robots: {pusher: {shape: {sphere: 0.1}, mass: 1, base: [x], pose: {position: [0, 5, 0]}}}
objects: {box: {shape: {box: [1, 1, 1]}, mass: 1, base: [x, y]}}
goal: {box: {x: 0.3}}
)");
  PoseFilter filter_{*scene_.data().model, {}};
};

TEST_F(PoseFilterTest, TheFirstReadingsAreAveraged) {
  for (const double x : {1e-3, -1e-3, 2e-3, 0.0}) read(x, 0);
  EXPECT_NEAR(filter_.estimate()[0], 5e-4, 1e-12);
}

TEST_F(PoseFilterTest, NoiseIsNotTakenForMotionButAJumpIs) {
  Random random;
  for (int k = 0; k <= 500; ++k) read(1e-3 * random.normal(), 1e-3 * random.normal());
  EXPECT_NEAR(filter_.steady_time(), 10, 1e-6);
  EXPECT_NEAR(filter_.estimate()[0], 0, 5e-4);
  read(0.05, 0);
  EXPECT_EQ(filter_.steady_time(), 0);
  EXPECT_NEAR(filter_.estimate()[0], 0.05, 1e-12);
}

TEST_F(PoseFilterTest, LateReadingsCorrectOnlyAcrossThePath) {
  constexpr double kStride = 0.01;  // [m]
  constexpr double kLatency = 2.5;  // [periods]
  read(0, 0);
  for (int k = 1; k <= 200; ++k) read(kStride * std::max(k - kLatency, 0.0), 0.002, kStride);
  EXPECT_NEAR(filter_.estimate()[0], 200 * kStride, 1e-9);
  EXPECT_NEAR(filter_.estimate()[1], 0.002, 1e-5);
}

TEST_F(PoseFilterTest, AnAnchorRevealsTheBias) {
  read(0.002, 0);
  filter_.anchor(std::array{0.0, 0.0, 0.0});
  read(0.102, 0);
  EXPECT_NEAR(filter_.estimate()[0], 0.1, 1e-12);
}

}  // namespace
}  // namespace dexplan
