#include <gtest/gtest.h>

#include <bit>
#include <cstdlib>

#include "base/files.h"
#include "base/random.h"
#include "dexplan/plan.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFormat1 = "tests/data/plan_format_1.json";

TEST(PlanFile, ReadsAndWritesFormat1) {
  const Plan plan = load_plan(kFormat1);
  EXPECT_EQ(plan.status, PlanStatus::kIterationLimit);
  EXPECT_EQ(plan.scene, "planar_pushing");
  EXPECT_EQ(plan.seed, 7U);
  ASSERT_EQ(plan.segments.size(), 2U);
  EXPECT_EQ(plan.segments[0].kind, SegmentKind::kTransit);
  EXPECT_EQ(plan.segments[0].q(1, 3), 0.2);
  EXPECT_EQ(plan.segments[1].u(0, 1), -0.29);
  EXPECT_EQ(plan.tree.reach(1, 4), 0.25);
  EXPECT_EQ(to_json(plan), read_text(kFormat1));
}

TEST(PlanFile, KeepsItsFormatAndItsPromises) {
  for (const int format : {1, 2}) {
    Plan plan = load_plan(kFormat1);
    plan.format = format;
    plan.goal = {{"box.x", 0.1}, {"pusher.y", -2}};
    plan.position_tolerance = 0.003;
    plan.angle_tolerance = 0.07;
    plan.rules = {"jump", "glide"};
    plan.moved = {"cup"};
    const Plan read = parse_plan(to_json(plan));
    EXPECT_EQ(read.format, format);
    EXPECT_EQ(read.goal, plan.goal);
    EXPECT_EQ(read.position_tolerance, 0.003);
    EXPECT_EQ(read.angle_tolerance, 0.07);
    EXPECT_EQ(read.rules, plan.rules);
    EXPECT_EQ(read.moved, plan.moved);
  }
}

TEST(PlanFile, NumbersReadBackBitForBit) {
  std::vector<double> numbers = {-0.0, 5e-324, 1.7976931348623157e308, 0.1, 1e15, -9.3e18, 0x1p64};
  Random random(1);
  while (numbers.size() < 10000) {
    const auto number = std::bit_cast<double>(random.bits());
    if (std::isfinite(number)) numbers.push_back(number);
  }
  Plan plan{.seed = UINT64_MAX, .coordinates = {"a \"b\"\n\\ é"}};
  const Eigen::Map<const Vector> column(numbers.data(), std::ssize(numbers));
  plan.segments.push_back({.kind = SegmentKind::kTransit, .t = column, .q = column});

  const Plan read = parse_plan(to_json(plan));
  EXPECT_EQ(read.seed, plan.seed);
  EXPECT_EQ(read.coordinates, plan.coordinates);
  for (int i = 0; i < column.size(); ++i) {
    ASSERT_EQ(std::bit_cast<std::uint64_t>(read.segments[0].q(i, 0)),
              std::bit_cast<std::uint64_t>(column[i]));
  }
  plan.segments[0].q(3, 0) = NAN;
  EXPECT_THROW(to_json(plan), InputError);
}

TEST(PlanFile, ReadsAnotherProgramsPlan) {
  const Plan plan = parse_plan(R"({"segments": [{"kind": "contact", "t": [0], "q": [[1]], "u": []}],
      "commands": ["a.x"], "coordinates": ["a.x"], "status": "gave up", "by": "me", "format": 1,
      "goal": "the far side"})");
  EXPECT_EQ(plan.status, PlanStatus::kUnverified);
  EXPECT_EQ(plan.segments.at(0).q(0, 0), 1);
  EXPECT_EQ(plan.segments.at(0).u.cols(), 1);
}

TEST(PlanFile, ErrorsGiveTheLineAndTheCause) {
  struct Fault {
    std::string from;
    std::string to;
    int line;
    std::string cause;
  };
  const std::vector<Fault> faults = {
      {"\"format\": 1", "\"format\": 3", 2, "reads formats 1 to 2"},
      {"\"format\": 1", R"("format": 2, "goal": {"box.x": "far"})", 2, "'goal.box.x'"},
      {"\"format\": 1", R"("format": 2, "tolerance": {"position": 0})", 2, "'tolerance.position'"},
      {"\"seed\": 7", "\"seed\": -7\n", 7, "'seed' is -7"},
      {"\"seed\": 7", "\"seed\": 7, \"seed\": 8", 7, "'seed' is given twice"},
      {"\"commands\"", "\"comands\"", 1, "has no 'commands'"},
      {"\"box.y\"", "\"box.x\"", 11, "repeats 'box.x'"},
      {"\"transit\"", "\"jump\"", 15, "'segments[0].kind' is 'jump'"},
      {"[0, 1.5]", "[0]", 16, "'segments[0].t' has 1 entries"},
      {"0.2, -0.3]", "0.2]", 19, "'segments[0].q[1]' has 4 entries"},
      {"0.2, -0.3]", "0.2, NaN]", 19, "not JSON"},
      {"0.2, -0.3]", "0.2, 1e999]", 19, "overflow"},
      {"[0.2, -0.29]", "[0.2, null]", 30, "'segments[1].u[0][1]' is null"},
      {"[-1, 0]", "[-1, 1]", 35, "'tree.parent[1]' is 1"},
      {"  }\n}", "  }", 47, "end of input"},
  };
  for (const Fault& fault : faults) {
    SCOPED_TRACE(fault.to);
    std::string text = read_text(kFormat1);
    try {
      parse_plan(text.replace(text.find(fault.from), fault.from.size(), fault.to));
      ADD_FAILURE() << "accepted";
    } catch (const InputError& error) {
      EXPECT_EQ(error.source().line, fault.line);
      EXPECT_NE(error.cause().find(fault.cause), std::string::npos) << error.what();
    }
  }
}

TEST(PlanFile, FindsItsSceneAfterAMove) {
  std::string name = testing::TempDir() + "dexplan-XXXXXX";
  const fs::path root = mkdtemp(name.data());
  fs::create_directories(root / "old/plans");
  write_file_whole(root / "old/scene.yaml", "");
  save_plan({.scene = fs::relative(root / "old/scene.yaml")}, root / "old/plans/plan.json");

  fs::copy(root / "old/plans/plan.json", root / "alone.json");
  EXPECT_TRUE(fs::equivalent(load_plan(root / "alone.json").scene, root / "old/scene.yaml"));
  fs::copy(root / "old", root / "new", fs::copy_options::recursive);
  EXPECT_TRUE(
      fs::equivalent(load_plan(root / "new/plans/plan.json").scene, root / "new/scene.yaml"));
  fs::remove_all(root);
}

}  // namespace
}  // namespace dexplan
