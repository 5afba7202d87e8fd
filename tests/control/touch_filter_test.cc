#include "control/touch_filter.h"

#include <gtest/gtest.h>

#include "dexplan/scene.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// The pusher touches the box when it is 0.07 m behind it.
constexpr const char* kFeeling = R"(
robots: {pusher: {shape: {sphere: 0.02}, mass: 0.01, base: [x], stiffness: 5000}}
objects: {box: {shape: {box: [0.1, 0.1, 0.1]}, mass: 0.1, base: [x, y]}}
dynamics: {gravity: [0, 0, 0]}
start: {pusher: {x: -0.07}}
)";

class Feeling : public testing::Test {
 protected:
  void read(const std::array<double, 3>& q, bool touching) {
    filter_.update(q, std::array{0.0, 0.0});
    placement_.set(filter_.estimate());
    placement_.find_contacts(0.01, contacts_, Points::kNearest);
    if (!touching) return;
    ASSERT_EQ(contacts_.size(), 1);
    filter_.touch(placement_, contacts_[0], 1e-4);
    filter_.stick(placement_, contacts_[0]);
  }

  Scene scene_ = parse_scene(kFeeling);
  const Model& model_ = *scene_.data().model;
  Scales scales_{model_};
  TouchFilter filter_{model_, scales_, {.period = 0.01, .max_latency = 0.1}};
  Placement placement_{model_};
  std::vector<Contact> contacts_;
};

TEST_F(Feeling, TouchFindsTheBiasAlongItsNormalAndNoOther) {
  for (int tick = 0; tick < 100; ++tick) read({0.002, 0.001, -0.07}, true);
  for (int tick = 0; tick < 100; ++tick) read({0.002, 0.001, -0.075}, false);
  EXPECT_NEAR(filter_.estimate()[0], 0, 3e-4);
  EXPECT_NEAR(filter_.estimate()[1], 0.001, 1e-4);
}

TEST_F(Feeling, PushingFindsTheLatency) {
  const auto x = [](int tick) { return 0.05 * (1 - std::cos(0.04 * std::max(tick, 0))); };
  for (int tick = 0; tick < 300; ++tick) read({x(tick - 4) + 0.001, 0, x(tick) - 0.07}, true);
  EXPECT_NEAR(filter_.latency(), 0.04, 0.005);
  EXPECT_NEAR(filter_.estimate()[0], x(299), 1e-4);
}

TEST_F(Feeling, ATouchBeyondBeliefIsIgnored) {
  for (int tick = 0; tick < 20; ++tick) read({0, 0, -0.079}, true);
  EXPECT_NEAR(filter_.estimate()[0], 0, 1e-6);
}

}  // namespace
}  // namespace dexplan
