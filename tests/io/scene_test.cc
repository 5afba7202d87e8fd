#include <numbers>

#include "dexplan/simulator.h"
#include "io/loading.h"

namespace dexplan {
namespace {

using Texts = std::vector<std::string>;

// Its lines are 1 to 5, and the ball rests on the table at z = 0.05.
const std::string kTableTop = R"(robots:
  finger: {shape: {sphere: 0.01}, base: [x, y, z], pose: {position: [0.3, 0, 0.1]}}
objects:
  ball: {shape: {sphere: 0.05}, base: free}
obstacles: {table: {shape: {box: [2, 2, 0.2]}, pose: {position: [0, 0, -0.1]}}}
)";

Scene ball_at(double z, const std::string& more = "") {
  return scene_of(kTableTop + "start: {ball: {position: [0, 0, " + std::to_string(z) + "]}}\n" +
                  more);
}

TEST(Scene, BundledScenesEqualTheirFilesAndNeedNoAssumptions) {
  ASSERT_GE(bundled_scenes().size(), 11U);
  for (const std::string& name : bundled_scenes()) {
    SCOPED_TRACE(name);
    const Scene bundled = load_scene(name);
    const SceneData& data = bundled.data();
    EXPECT_EQ(data.fingerprint, load_scene("scenes/" + name + ".yaml").data().fingerprint);
    EXPECT_EQ(data.fingerprint,
              parse_scene(data.spec->origin.text, data.spec->origin.directory).data().fingerprint);
    EXPECT_EQ(bundled.notes(), Texts{});
  }
  EXPECT_EQ(load_scene("allegro_ball").start()[2], 0.0711);
}

TEST(Scene, ObjectsComeFirstAndTheGoalHoldsOnlyWhatItNames) {
  const Scene scene = load_scene("tests/data/models/workcell.yaml");
  const Texts commands{"arm.x", "arm.yaw", "arm.10", "arm.2", "finger.second"};
  EXPECT_EQ(scene.coordinates().front(), "block.x");
  EXPECT_EQ(scene.commands().size(), commands.size());
  EXPECT_EQ(scene.commands(), commands);
  const NamedValues goal = scene.goal();
  EXPECT_EQ(goal.size(), 6U);  // x, a quaternion and a yaw.
  EXPECT_NEAR(goal.at("block.qz"), std::sqrt(0.5), 1e-15);
  EXPECT_EQ(scene.search_options().max_iterations, 100);
  EXPECT_EQ(actuator_named(scene, "arm.2").stiffness, 200);
  EXPECT_EQ(link_named(scene, "puck.body").inertia.tensor.z.z, 5e-5);
}

TEST(Scene, BadInputNamesItsLineCauseAndFix) {
  const std::string start = "start: {ball: {position: [0, 0, 0.05]}}\n";
  const std::vector<std::pair<std::string, Texts>> cases{
      {"tolerence: {}", {"line 6", "unknown key 'tolerence'", "did you mean 'tolerance'"}},
      {"start: {finger: {zz: 1}}", {"line 6", "no joint named 'zz'", "did you mean 'z'"}},
      {"start: {bal: {}}", {"line 6", "'bal'", "did you mean 'ball'"}},
      {"start: {finger: {x: .nan}}", {"line 6", "not a finite number"}},
      {"start: {finger: {x: 1.5m}}", {"line 6", "'1.5m'", "no unit"}},
      {"start: {finger: {x: 0,25}}", {"line 6", "decimal point"}},
      {"start: {ball: {position: [0,25, 0, 0]}}", {"line 6", "list of 3 numbers"}},
      {"start: {ball: {position: [1e7, 0, 0]}}", {"line 6", "limit of 1e6 m"}},
      {"start: {ball: {quaternion_wxyz: [0, 0, 0, 0]}}", {"line 6", "quaternion is zero"}},
      {"start: {ball: {rpy: [0, 0, 1], rpy_deg: [0, 0, 1]}}", {"line 6", "both"}},
      {"start: {ball: {z: 0.02}}", {"line 6", "ball.body and table.body overlap by 30.0 mm"}},
      {start + "goal: {ball: {position: [0, 0, -0.1]}}", {"line 7", "inside an obstacle"}},
      {start + "goal: {table: {x: 1}}", {"line 7", "'table'"}},
      {start + start, {"line 7", "'start' is given twice"}},
      {start + "workspace: {ball: {x: [1, 0]}}", {"line 7", "backward"}},
      {"dynamics: {time_step: 0}", {"line 6", "positive"}},
      {"planner: {max_iterations: 0.5}", {"line 6", "whole number"}},
      {"format: 3", {"line 6", "formats 1 and 2"}},
      {"goal: [", {"not valid YAML"}},
      {"goal: &a [*a]", {"line 6", "refers to itself"}},
      {"goal: " + std::string(40, '[') + std::string(40, ']'), {"line 6", "nested over 32"}},
  };
  for (const auto& [more, parts] : cases) {
    const std::string message = refusal([&text = more] { scene_of(kTableTop + text); });
    for (const std::string& part : parts) EXPECT_PRED2(has_text, message, part);
  }
}

TEST(Scene, BadModelsNameTheirLineCauseAndFix) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"{file: absent.urdf}", "looked for tests/data/models/absent.urdf"},
      {"{file: '${DEXPLAN_UNSET}/a.urdf'}", "'DEXPLAN_UNSET' is not set"},
      {"{file: arm.urdf, stifness: 1}", "did you mean 'stiffness'"},
      {"{file: arm.urdf, stiffness: {lef: 1}}", "did you mean 'left'"},
      {"{file: arm.urdf, lock: {left: 1}}", "outside its limits"},
      {"{file: arm.urdf, body: plam}", "did you mean 'palm'"},
      {"{file: arm.urdf, attach: a.palm}", "cycle"},
      {"{file: arm.urdf, base: free}", "only an object"},
      {"{file: arm.urdf, base: [x, x]}", "a second joint is named 'x'"},
      {"{file: arm.urdf, scale: 2}", "only to a bare mesh"},
      {"{shape: {sphere: -1}}", "positive"},
      {"{mass: 1}", "either 'file' or 'shape'"},

      {"{file: arm.urdf}\nstart: {a: {'2': 90}}", "from -1.5 to 1.2"},
  };
  for (const auto& [model, part] : cases) {
    const std::string message = refusal([&text = model] { scene_of("robots:\n  a: " + text); });
    EXPECT_PRED2(has_text, message, part);
    EXPECT_TRUE(message.starts_with("line ")) << message;
  }
  EXPECT_PRED2(has_text, refusal([] { load_scene("alegro_ball"); }), "did you mean 'allegro_ball'");
}

TEST(Scene, AliasesCannotMultiplyWithoutBound) {
  std::string text = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n";
  for (int i = 1; i < 20; ++i) {
    const std::string name = "a" + std::to_string(i);
    const std::string last = "*a" + std::to_string(i - 1) + ", ";
    text.append(name).append(": &").append(name).append(" [");
    for (int k = 0; k < 8; ++k) text += last;
    text += "]\n";
  }
  EXPECT_PRED2(has_text, refusal([&] { scene_of(text); }), "aliases expanded");
}

TEST(Scene, SettlesASmallOverlapOrGapAndLeavesAValidStart) {
  for (const double z : {0.046, 0.055}) {
    const Scene scene = ball_at(z);
    EXPECT_NEAR(scene.start()[2], 0.05, 1e-5);
    EXPECT_TRUE(has_note(scene, z < 0.05 ? "moved by 4.0 mm" : "moved by 5.0 mm"));
  }
  EXPECT_EQ(ball_at(0.0493).start()[2], 0.0493);
  EXPECT_EQ(ball_at(0.0507).start()[2], 0.0507);
  EXPECT_EQ(ball_at(0.055, "dynamics: {gravity: [0, 0, 0]}").start()[2], 0.055);
  EXPECT_TRUE(has_note(ball_at(0.3), "will fall"));
}

TEST(Scene, AGoalThatLeavesAWayOutIsNotInsideAnObstacle) {
  const std::string wall = R"(objects: {ball: {shape: {sphere: 0.05}, base: [x, y]}}
obstacles: {wall: {shape: {box: [0.2, 0.2, 1]}, pose: {position: [0.5, 0, 0]}}}
)";
  EXPECT_EQ(scene_of(wall + "goal: {ball: {x: 0.5}}").goal().size(), 1U);
  EXPECT_THROW(scene_of(wall + "goal: {ball: {x: 0.5, y: 0}}"), InputError);
}

TEST(Scene, DefaultsLetTheRobotCarryTheObject) {
  const Scene scene = ball_at(0.05, "goal: {ball: {position: [0.2, 0, 0.05]}}");
  const double mass = 500 * 4 * std::numbers::pi / 3 * std::pow(0.05, 3);
  EXPECT_NEAR(link_named(scene, "ball.body").inertia.mass, mass, 1e-12);
  EXPECT_LT(mass * 9.81 / actuator_named(scene, "finger.z").stiffness, 6e-4);  // [m] Of sag.
  const Range x = scene.data().task.workspace[0];
  EXPECT_LT(x.lower, 0);
  EXPECT_GT(x.upper, 0.2);
  for (const char* part : {"mass", "stiffness", "contact_margin", "tolerance", "workspace"}) {
    EXPECT_TRUE(has_note(scene, part)) << part;
  }
}

TEST(Scene, APlanarObjectSlidesOverTheTablesThatItTouches) {
  const Scene scene = scene_of(R"(
robots: {finger: {shape: {sphere: 0.01}, base: [x], pose: {position: [-0.06, 0, 0.05]}}}
objects: {box: {shape: {box: [0.1, 0.1, 0.1]}, base: [x, y, yaw], pose: {position: [0, 0, 0.05]}}}
obstacles:
  near: {shape: {box: [1, 1, 0.2]}, pose: {position: [0, 0, -0.1]}}
  far: {shape: {box: [1, 1, 0.2]}, pose: {position: [1, 0, -0.1]}}
  wall: {shape: {box: [1, 0.1, 1]}, pose: {position: [0, 0.4, 0]}})");
  EXPECT_TRUE(has_note(scene, "box.body and near.body"));
  EXPECT_FALSE(are_paired(scene, "box.body", "far.body"));
  EXPECT_TRUE(are_paired(scene, "box.body", "wall.body"));
  Simulator simulator(scene);
  EXPECT_NEAR(simulator.step(scene.start(), Vector::Constant(1, 0.01)).q_next[0], 0.01, 5e-4);
}

TEST(Scene, AttachedModelsRideOnTheirLinkWhateverTheirOrder) {
  const Scene scene = scene_of(R"(robots:
  tip: {shape: {sphere: 0.01}, attach: arm.palm, base: [x], pose: {position: [0, 0, 0.1]}}
  arm: {file: arm.urdf, lock: ["2"]}
obstacles: {camera: {shape: {sphere: 0.01}, attach: arm.tool}}
start: {arm: {"10": 1, "2": 0.5}, tip: {x: 0.2}})");
  EXPECT_EQ(scene.commands(), (Texts{"arm.10", "arm.left", "tip.x"}));
  const Pose X_WP = link_pose(scene, "arm.palm");
  EXPECT_LT(norm(link_pose(scene, "tip.body").p - X_WP * Vec3{0.2, 0, 0.1}), 1e-12);
  EXPECT_LT(norm(link_pose(scene, "camera.body").p - X_WP * Vec3{0.06, 0, 0}), 1e-12);
  EXPECT_FALSE(are_paired(scene, "tip.body", "arm.palm"));
  const Scene moving =
      scene_of("robots: {arm: {file: arm.urdf}}\nstart: {arm: {'10': 1, '2': 0.5}}");
  EXPECT_LT(norm(link_pose(moving, "arm.palm").p - X_WP.p), 1e-12);
}

TEST(Scene, NewStartsAndGoalsAreChecked) {
  const Scene scene = ball_at(0.05, "goal: {ball: {x: 0.2}}");
  Vector q = scene.start();
  q[1] = -0.4;
  const Scene moved = scene.with_start(q);
  EXPECT_EQ(moved.start(), q);
  EXPECT_EQ(moved.goal(), scene.goal());
  EXPECT_LT(moved.data().task.workspace[1].lower, -0.4);
  EXPECT_EQ(scene.with_goal({{"ball.y", 1}}).goal(), (NamedValues{{"ball.y", 1}}));
  q[2] = 0;
  EXPECT_PRED2(has_text, refusal([&] { scene.with_start(q); }), "overlap by 50.0 mm");
  EXPECT_THROW(scene.with_start(Vector::Zero(2)), InputError);
  EXPECT_THROW(scene.with_goal({{"ball.qw", 1}}), InputError);
  EXPECT_THROW(scene.with_goal({{"table.x", 1}}), InputError);
  EXPECT_THROW(scene.with_goal({{"ball.x", NAN}}), InputError);
  EXPECT_THROW(scene.with_goal({{"ball.x", 0}, {"ball.y", 0}, {"ball.z", -0.1}}), InputError);
}

}  // namespace
}  // namespace dexplan
