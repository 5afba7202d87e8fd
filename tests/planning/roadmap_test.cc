#include "dexplan/roadmap.h"

#include <gtest/gtest.h>

#include "base/files.h"
#include "base/spans.h"
#include "dexplan/planner.h"
#include "dexplan/simulator.h"
#include "io/roadmap_file.h"
#include "model/kinematics.h"
#include "model/symmetry.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

void expect_input_error(const std::function<void()>& action, const std::string& reason) {
  try {
    action();
    ADD_FAILURE() << "expected: " << reason;
  } catch (const InputError& error) {
    EXPECT_NE(std::string(error.what()).find(reason), std::string::npos) << error.what();
  }
}

/// Made by `dexplan roadmap planar_pushing_near --tasks 1 --ranges FILE`, where the file has
/// `dataset: {}`: the motions of one plan for the scene's own task.
constexpr const char* kRoadmapFixture = "tests/data/roadmap_format_1.bin";

Scene edited(const std::string& name, const std::string& from, const std::string& to) {
  const Scene scene = load_scene(name);
  std::string text = scene.data().spec->origin.text;
  return parse_scene(text.replace(text.find(from), from.size(), to),
                     scene.data().spec->origin.directory);
}

TEST(Symmetries, AreTheRotationGroupsOfTheSolids) {
  const auto count = [](const std::string& object) {
    const Scene scene = parse_scene("objects: {it: {mass: 1, " + object + "}}");
    return Symmetries(*scene.data().model).size();
  };
  EXPECT_EQ(count("base: free, shape: {box: [1, 1, 1]}"), 24);
  EXPECT_EQ(count("base: free, shape: {box: [1, 1, 2]}"), 8);
  EXPECT_EQ(count("base: free, shape: {box: [1, 2, 3]}"), 4);
  EXPECT_EQ(count("base: free, shape: {box: [1, 1, 1]}, inertia: [0.1, 0.1, 0.15]"), 8);
  EXPECT_EQ(count("base: [x, y, yaw], shape: {box: [1, 1, 1]}"), 4);
  EXPECT_EQ(count("base: [x, y], shape: {box: [1, 1, 1]}"), 1);
  // Of these, only quarter turns are taken.
  EXPECT_EQ(count("base: free, shape: {sphere: 1}"), 24);
  EXPECT_EQ(count("base: free, shape: {cylinder: {radius: 1, length: 1}}"), 8);
}

TEST(Symmetries, ComposeAndCommuteWithTheStep) {
  const Scene scene = load_scene("allegro_cube");
  const Model& model = *scene.data().model;
  const Symmetries turns(model);
  Simulator simulator(scene);
  Vector tilted = scene.start();  // On one edge, so that it falls.
  tilted[2] += 0.005;
  set_quaternion(as_span(tilted), 3, from_rotation_vector({0.1, 0.05, 0.2}));
  const Vector u = tilted.tail(model.nu());
  const Vector next = simulator.step(tilted, u).q_next;
  Vector delta(model.nv());
  for (int turn = 0; turn < turns.size(); ++turn) {
    Vector q = tilted;
    turns.apply(turn, as_span(q));
    turns.apply(5, as_span(q));
    Vector expected = next;
    turns.apply(turns.compose(turn, 5), as_span(expected));
    difference(model, as_span(expected), as_span(simulator.step(q, u).q_next), as_span(delta));
    EXPECT_LT(delta.norm(), 1e-5) << turn;
  }
}

TEST(Roadmap, AStoredMotionServesATurnedAndShiftedStartWithoutASearch) {
  const Scene stored = load_scene("planar_pushing_near");
  const Roadmap roadmap = load_roadmap(kRoadmapFixture, stored);
  Vector start = stored.start();
  start.head(3) += Eigen::Vector3d(0.005, 0.005, kPi / 2 + 0.01);
  NamedValues goal = stored.goal();
  goal["box.yaw"] += kPi / 2;
  const Scene scene = stored.with_start(start).with_goal(goal);

  const Plan found = plan(scene, {.roadmap = roadmap});

  ASSERT_EQ(found.status, PlanStatus::kSolved);
  EXPECT_TRUE(verify(scene, found).valid);
  EXPECT_LE(found.iterations, roadmap.motions());
}

TEST(Roadmap, AHandPutsACubeThatIsAskewWhereTheStoredMotionsBegin) {
  const Scene stored =
      edited("allegro_cube", "{symmetry: any}}\n  goal: {cube: {symmetry: any}}", "{}}");
  const Roadmap roadmap = build_roadmap(stored, {.tasks = 1});
  ASSERT_GT(roadmap.motions(), 0);
  Vector start = stored.start();
  start.head(2) += Eigen::Vector2d(0.002, -0.001);
  set_quaternion(as_span(start), 3, from_rotation_vector({0, 0, 0.04}));
  const Scene scene = stored.with_start(start);

  const Plan found = plan(scene, {.roadmap = roadmap});

  ASSERT_TRUE(verify(scene, found).valid);
  EXPECT_LE(found.iterations, roadmap.motions());
  const Plan square = plan(stored, {.roadmap = roadmap});
  ASSERT_EQ(found.segments.back().q.rows(), square.segments.back().q.rows());
  EXPECT_TRUE(found.segments.back().q.isApprox(square.segments.back().q, 1e-9));
}

TEST(Roadmap, NeitherBuildingNorAnsweringDependsOnThreads) {
  const Scene scene = load_scene("planar_pushing");
  const Roadmap roadmap = build_roadmap(scene, {.threads = 1, .tasks = 8});
  EXPECT_EQ(roadmap_bytes(roadmap),
            roadmap_bytes(build_roadmap(scene, {.threads = 3, .tasks = 8})));
  const Roadmap read = parse_roadmap(roadmap_bytes(roadmap), scene, "");
  for (const double x : {-1.5, 0.0, 1.5}) {
    const Scene task = scene.with_goal({{"box.x", x}, {"box.y", -1}, {"box.yaw", x}});
    const Plan found = plan(task, {.threads = 1, .roadmap = roadmap});
    EXPECT_TRUE(verify(task, found).valid);
    EXPECT_EQ(to_json(found), to_json(plan(task, {.threads = 3, .roadmap = read})));
  }
}

TEST(Roadmap, AQueryKeepsToItsBudget) {
  const Scene scene = load_scene("planar_pushing_near").with_goal({{"box.x", 500}});
  const Plan found = plan(scene, {.search = SearchOptions{.max_iterations = 5},
                                  .roadmap = load_roadmap(kRoadmapFixture, scene)});
  EXPECT_EQ(found.status, PlanStatus::kIterationLimit);
  EXPECT_EQ(found.iterations, 5);
}

TEST(Roadmap, AChangedSceneIsRefusedWithTheReason) {
  const auto changes = std::to_array<std::array<const char*, 3>>({
      {"mass: 5", "mass: 5.01", "differs in the masses of 'box'\n"},
      {"friction: 0.5", "friction: 0.6", "differs in the friction of 'box'\n"},
      {"sphere: 0.1", "sphere: 0.09", "the shapes of 'pusher'"},
      {"time_step: 0.1", "time_step: 0.2", "differs in time_step\n"},
      {"base: [x, y],", "base: [x, y, z],", "its models or their joints"},
  });
  const Roadmap roadmap = load_roadmap(kRoadmapFixture, load_scene("planar_pushing_near"));
  for (const auto& [from, to, reason] : changes) {
    const Scene scene = edited("planar_pushing_near", from, to);
    expect_input_error([&] { load_roadmap(kRoadmapFixture, scene); }, reason);
    expect_input_error([&] { plan(scene, {.roadmap = roadmap}); }, reason);
  }
}

TEST(Roadmap, ADamagedFileIsRefused) {
  const Scene scene = load_scene("planar_pushing_near");
  const std::string whole = read_bytes(kRoadmapFixture);
  const auto expect_refusal = [&](const std::string& bytes, const char* reason) {
    expect_input_error([&] { parse_roadmap(bytes, scene, "file"); }, reason);
  };
  expect_refusal("", "not a roadmap");
  expect_refusal(whole.substr(0, 40), "damaged");
  expect_refusal(whole.substr(0, whole.size() - 8), "damaged");
  expect_refusal(std::string(whole).replace(whole.size() - 20, 2, "xx"), "damaged");
  expect_refusal(std::string(whole).replace(whole.find("1, "), 1, "3"), "has format 3");
}

}  // namespace
}  // namespace dexplan
