#include "dexplan/planner.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "allocations.h"
#include "base/spans.h"
#include "dexplan/simulator.h"
#include "model/kinematics.h"
#include "planning/node_index.h"
#include "planning/search.h"

namespace dexplan {
namespace {

constexpr double kNoHurry = 3600;  // [s] So that a slow machine gets the same plans.

/// Planar pushing, with the box behind a wall that the pusher cannot pass.
Scene walled_off() {
  return parse_scene(R"(
format: 1
robots:
  pusher: {shape: {sphere: 0.1}, base: [y], stiffness: 100}
objects:
  box: {shape: {box: [1, 1, 1]}, mass: 5, inertia: [0.2, 0.2, 0.2], base: [y]}
obstacles:
  wall: {shape: {box: [3, 0.2, 1]}, pose: {position: [0, 1.6, 0]}}
dynamics: {gravity: [0, 0, 0], time_step: 0.1, inertia_scale: 1, contact_margin: 1}
start: {pusher: {y: -0.1}, box: {y: 0.5}}
goal: {box: {y: 3}}
tolerance: {position: 0.02, angle: 0.05}
workspace: {box: {y: [0, 3]}}
)");
}

double travel(const Plan& plan) {
  double length = 0;
  for (const Segment& segment : plan.segments) {
    const Matrix joints = segment.q.rightCols(plan.commands.size());
    const Eigen::Index steps = joints.rows() - 1;
    length += (joints.bottomRows(steps) - joints.topRows(steps)).rowwise().norm().sum();
  }
  return length;
}

TEST(Planner, OneSeedGivesTheSamePlanOnAnyNumberOfThreads) {
  const Scene scene = load_scene("planar_hand");
  const Plan alone = plan(scene, {.seed = 5, .threads = 1, .time_limit = kNoHurry});
  ASSERT_EQ(alone.status, PlanStatus::kSolved);
  for (const int threads : {2, 8}) {
    EXPECT_EQ(to_json(plan(scene, {.seed = 5, .threads = threads, .time_limit = kNoHurry})),
              to_json(alone));
  }
  EXPECT_NE(plan(scene, {.seed = 6, .time_limit = kNoHurry}).segments[0].q.sum(),
            alone.segments[0].q.sum());
}

TEST(Planner, RefinementShortensAPlanAndKeepsItValid) {
  const Scene scene = load_scene("planar_pushing");
  for (const std::uint64_t seed : {1, 2, 3}) {
    const Plan raw = plan(scene, {.seed = seed, .time_limit = kNoHurry, .refine = false});
    const Plan refined = plan(scene, {.seed = seed, .time_limit = kNoHurry});
    EXPECT_TRUE(verify(scene, raw).valid);
    EXPECT_TRUE(verify(scene, refined).valid);
    EXPECT_LT(travel(refined), travel(raw));
  }
}

TEST(Planner, PalmDownHandRegraspsWithoutEverLettingGo) {
  const Scene scene = load_scene("allegro_palm_down");
  const Plan found = plan(scene, {.time_limit = kNoHurry});
  ASSERT_EQ(found.status, PlanStatus::kSolved);
  ASSERT_EQ(found.segments.size(), 1);
  EXPECT_EQ(found.segments[0].kind, SegmentKind::kContact);
  EXPECT_GT(found.segments[0].q.col(2).minCoeff(), scene.start()[2] - 0.05);
}

TEST(Planner, UnreachableGoalGivesTheBestAttemptAndAReason) {
  const Scene scene = walled_off();
  const Plan attempt =
      plan(scene, {.time_limit = kNoHurry, .search = SearchOptions{.max_iterations = 100}});
  EXPECT_EQ(attempt.status, PlanStatus::kIterationLimit);
  EXPECT_EQ(attempt.iterations, 100);
  EXPECT_NEAR(attempt.position_error, 2, 0.03);  // The box stops at the wall, at y = 1.
  EXPECT_FALSE(attempt.diagnosis.empty());
  for (const RuleCheck& check : verify(scene, attempt).rules) {
    EXPECT_EQ(check.holds(), check.rule != "goal_position") << check.rule;
  }
  EXPECT_EQ(plan(scene, {.time_limit = 0.01}).status, PlanStatus::kTimeLimit);
}

TEST(Planner, GoalAtTheStartNeedsNoMotion) {
  const Scene scene = load_scene("planar_pushing").with_goal({{"box.y", 0.5}});
  const Plan found = plan(scene);
  EXPECT_EQ(found.status, PlanStatus::kSolved);
  EXPECT_LT(travel(found), 1e-6);
  EXPECT_FALSE(found.segments.empty());
}

TEST(Planner, ProgressRunsOnTheCallersThreadAndCanStopOrThrow) {
  const auto caller = std::this_thread::get_id();
  PlanOptions options{.threads = 4, .time_limit = kNoHurry};
  options.progress = [&](const Progress& progress) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    return progress.iterations < 50;
  };
  EXPECT_EQ(plan(walled_off(), options).status, PlanStatus::kInterrupted);
  options.progress = [](const Progress&) -> bool { throw std::logic_error("stop"); };
  EXPECT_THROW(plan(walled_off(), options), std::logic_error);
}

TEST(Planner, UsesTheCallersContactSampler) {
  const Scene scene = load_scene("planar_pushing");
  std::atomic<int> calls = 0;
  PlanOptions options{.time_limit = kNoHurry, .refine = false};
  options.contact_sampler = [&](const Vector& q, std::uint64_t) -> std::optional<Vector> {
    ++calls;
    return Eigen::Vector2d(q[0] - 0.6 * std::sin(q[2]), q[1] + 0.6 * std::cos(q[2]));
  };
  const Plan found = plan(scene, options);
  ASSERT_EQ(found.status, PlanStatus::kSolved);
  EXPECT_GT(calls, 0);
  EXPECT_NEAR(found.segments[0].q.bottomRows(1)(0, 4), 1.1, 1e-9);  // The far face.

  options.contact_sampler = [](const Vector&, std::uint64_t) { return Vector::Zero(5).eval(); };
  EXPECT_THROW(plan(scene, options), InputError);
}

TEST(Planner, KeptTreeLeadsFromTheStartToTheGoal) {
  const Scene scene = load_scene("planar_pushing");
  const SearchTree tree = plan(scene, {.time_limit = kNoHurry, .keep_tree = true}).tree;
  ASSERT_GE(tree.path.size(), 2);
  EXPECT_EQ(Vector(tree.q.row(tree.path.front())), scene.start());
  EXPECT_NEAR(tree.q(tree.path.back(), 1), -0.5, 0.02);
  for (std::size_t k = 1; k < tree.path.size(); ++k)
    EXPECT_EQ(tree.parent[tree.path[k]], tree.path[k - 1]);
}

TEST(Planner, RefusesOptionsOutOfRange) {
  const Scene scene = load_scene("planar_pushing");
  EXPECT_THROW(plan(scene, {.threads = -1}), InputError);
  EXPECT_THROW(plan(scene, {.time_limit = 0}), InputError);
  EXPECT_THROW(plan(scene, {.search = SearchOptions{.goal_bias = 2}}), InputError);
}

TEST(HotPath, StepsAndEdgesDoNotAllocateOnceWarm) {
  const Scene scene = load_scene("allegro_ball");
  const Model& model = *scene.data().model;
  const Vector q = scene.start();
  Simulator simulator(scene);
  const auto step = [&] { simulator.step(q, q.tail(16)); };
  step();
  EXPECT_EQ(count_allocations(step), 0);

  const Scales scales(model);
  const ContactSampler none;
  Extender extender(model, scales, none);
  std::vector<Edge> edges(4, Edge(model));
  const auto extend = [&] {
    for (Edge& edge : edges) {
      edge.random = Random(1, &edge - edges.data());
      edge.regrasp = edge.to_goal = true;
      edge.held = &edge == edges.data();
      edge.lead_in.truncate(0);
      edge.lead_in.push_transit(as_span(q));
      edge.extension.target = scene.data().task.goal;
      edge.extension.max_steps = 10;
    }
    extender.run(edges);
  };
  for (int warm = 0; warm < 4; ++warm) extend();
  EXPECT_EQ(count_allocations(extend), 0);
  EXPECT_GT(std::ranges::count(edges, Outcome::kAdded, &Edge::outcome), 0);
}

TEST(NodeIndex, OffersTheTrueNearestAmongABoundedNumber) {
  const Scene scene = load_scene("planar_pushing");
  const Model& model = *scene.data().model;
  const Scales scales(model);
  NodeIndex index(model, scales);
  Random random(1);
  const auto draw = [&] {
    return Eigen::Vector3d(random.normal(), random.normal(), random.uniform(-1, 1));
  };
  std::vector<Eigen::Vector3d> poses;
  while (poses.size() < 20000) index.add(as_span(poses.emplace_back(draw())));
  for (int query = 0; query < 5; ++query) {
    const Eigen::Vector3d pose = draw();
    const auto nearest =
        std::ranges::min_element(poses, {}, [&](const auto& p) { return (p - pose).norm(); });
    const auto offered = index.near(as_span(pose));
    EXPECT_LT(offered.size(), 2 * NodeIndex::kMostCandidates);
    EXPECT_EQ(std::ranges::count(offered, nearest - poses.begin()), 1);
  }
}

}  // namespace
}  // namespace dexplan
