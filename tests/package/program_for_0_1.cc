// A program that compiles and passes against release 0.1, and uses each part of its API. It must go
// on doing so unchanged. Usage: program_for_0_1 FOLDER_OF_STORED_FILES OUTPUT_FOLDER
#include <dexplan/controller.h>
#include <dexplan/export.h>
#include <dexplan/optimizer.h>
#include <dexplan/paper_rrt.h>
#include <dexplan/planner.h>
#include <dexplan/roadmap.h>
#include <dexplan/simulator.h>
#include <dexplan/smoothing.h>

#include <cmath>
#include <cstdio>
#include <span>
#include <string>

namespace {

namespace dp = dexplan;
namespace fs = std::filesystem;
using Names = std::vector<std::string>;

void expect(bool holds, const char* claim) {
  if (!holds) throw std::logic_error(std::string("it is not true that ") + claim);
}

void use_stored_plan(const fs::path& stored, const fs::path& output) {
  const dp::Plan plan = dp::load_plan(stored / "plan.json");
  const dp::Scene scene = dp::load_scene(plan.scene);
  expect(dp::verify(scene, plan).valid, "a stored plan is valid");
  expect(dp::parse_plan(dp::to_json(plan)).commands == plan.commands, "a plan reads back");
  expect(dp::export_plan(scene, plan, output / "plan.csv", {.rate = 10}).size() == 1, "it exports");
  expect(dp::to_html(scene, plan).size() > dp::to_html(scene).size(), "its page holds its motion");

  dp::Controller controller(scene, plan, {.period = 0.02});
  expect(controller.scene().commands() == plan.commands, "the controller has the plan's commands");
  const dp::ControlCommand& command = controller.update(plan.segments[0].q.row(0).transpose());
  expect(std::string(to_string(command.status)) == "tracking", "the controller follows it");
  expect(dp::load_roadmap(stored / "roadmap.bin", scene).motions() > 0, "a stored roadmap loads");
}

void plan_anew(const fs::path& output) {
  const dp::Scene scene = dp::load_scene("planar_pushing_near");
  const dp::Plan plan = dp::plan(scene, {.seed = 2, .threads = 1, .time_limit = 100});
  expect(std::string(to_string(plan.status)) == "solved", "a bundled scene is solved");
  dp::save_plan(plan, output / "plan.json");
  expect(dp::verify(scene, dp::load_plan(output / "plan.json")).valid, "a saved plan is valid");

  const dp::OptimizeResult optimized = dp::optimize(scene, {.threads = 1, .iterations = 5});
  expect(optimized.cost < optimized.initial_cost, "optimize lowers the cost");

  const dp::Scene moved = scene.with_start(scene.start()).with_goal({{"box.y", 0.7}});
  const dp::Roadmap roadmap = dp::build_roadmap(moved, {.threads = 1, .tasks = 2});
  dp::save_roadmap(roadmap, output / "roadmap.bin");
  const dp::Plan reused =
      dp::plan(moved, {.roadmap = dp::load_roadmap(output / "roadmap.bin", moved)});
  expect(reused.status == dp::PlanStatus::kSolved, "a roadmap serves");

  dp::SearchOptions paper = dp::paper_search_options();
  paper.max_iterations = 10;
  const dp::Plan grown = dp::plan(scene, {.refine = false, .keep_tree = true, .search = paper});
  expect(!dp::measure_coverage(scene, grown).distance.empty(), "the paper's tree is measured");
}

void step_and_smooth() {
  const dp::Scene scene = dp::parse_scene(
      "{robots: {tip: {shape: {sphere: 0.1}, base: [x], stiffness: 100}}, start: {box: {x: 0.2}},"
      " objects: {box: {shape: {box: [0.2, 0.2, 0.2]}, mass: 1, base: [x]}},"
      " dynamics: {time_step: 0.1, inertia_scale: 1}}");
  expect(scene.coordinates() == Names{"box.x", "tip.x"}, "objects come first");
  dp::Simulator simulator(scene);
  // The spring and the box's inertia are both 100 N/m, so they share the motion.
  const dp::Vector u = dp::Vector::Constant(1, 0.02);
  expect(std::abs(simulator.step(scene.start(), u).q_next[0] - 0.21) < 1e-5, "the box gives way");
  expect(std::abs(simulator.contacts().at(0).force.norm() - 1) < 1e-3, "the contact bears 1 N");
  const dp::LinearizeOptions exact{.smoothing = dp::parse_smoothing_scheme("exact")};
  expect(std::abs(simulator.linearize(scene.start(), u, exact).B(0, 0) - 0.5) < 1e-3, "B is 1/2");

  const dp::Function twice{.value = [](const dp::Vector& x) -> dp::Vector { return 2 * x; }};
  const dp::AffineModel line = dp::smooth(twice, u, {.kernel = dp::parse_kernel("gaussian")});
  expect(std::abs(line.jacobian(0, 0) - 2) < 1e-6, "smoothing keeps a line's slope");
}

void catch_an_error() {
  std::string fix;
  try {
    dp::load_scene("planar_pushin");
  } catch (const dp::InputError& error) {
    fix = error.fix();
  }
  expect(fix.find("planar_pushing") != std::string::npos, "an InputError crosses the library");
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const std::span arguments(argv, argc);
    expect(arguments.size() == 3, "two folders were given");
    fs::create_directories(arguments[2]);
    use_stored_plan(arguments[1], arguments[2]);
    plan_anew(arguments[2]);
    step_and_smooth();
    catch_an_error();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
