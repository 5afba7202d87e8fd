#include "io/scene/goal_keys.h"

#include <fmt/core.h>

#include "base/limits.h"
#include "compile/compile.h"
#include "geometry/position_limit.h"
#include "io/scene/model_keys.h"
#include "io/scene/save_text.h"

namespace dexplan {
namespace {

bool is_word(const Yaml& value) {
  return value.kind == Yaml::Kind::kScalar && !to_number(value.scalar);
}

Range read_number_or_range(const Yaml& value) {
  if (value.kind == Yaml::Kind::kList) return read_interval(value);
  check_position({value.number(), 0, 0}, quote(value.key), value.source);
  return {value.number(), value.number()};
}

/// Reads a key that only a goal has, or returns false. A joint may be named like any of them, and
/// is told by its number.
bool read_aim_key(const Yaml& value, AimSpec& aim) {
  for (const auto& [key, member] : {std::pair{"on", &AimSpec::on},
                                    {"in", &AimSpec::in},
                                    {"frame", &AimSpec::frame},
                                    {"relative_to", &AimSpec::relative_to}}) {
    if (value.key != key || !is_word(value)) continue;
    aim.*member = {value.scalar, value.source};
    return true;
  }
  const Names of_a_pose{"position", "rpy", "rpy_deg", "quaternion_wxyz", "keyframe"};
  if (std::ranges::count(of_a_pose, value.key) > 0) return false;
  if (value.kind == Yaml::Kind::kMap && value.key == "tolerance") {
    value.allow({"position", "angle"});
    if (value["position"]) aim.position_tolerance = value["position"].positive();
    if (value["angle"]) aim.angle_tolerance = value["angle"].positive();
  } else if (value.kind == Yaml::Kind::kMap) {
    if (!value["turns"]) {
      value.fail(fmt::format("{} is a map with no 'turns'", quote(value.key)),
                 "give a number, a range [low, high] or {turns: N}; or did you mean 'tolerance'?");
    }
    value.allow({"turns"});
    aim.turns.push_back({value.key, read_number_or_range(value["turns"]), value.source});
  } else if (value.kind == Yaml::Kind::kList && value.children.size() == 2) {
    aim.ranges.push_back({value.key, read_interval(value), value.source});
  } else if (is_word(value) && value.key.size() > 1 && !std::isdigit(value.scalar[0] & 0x7f)) {
    value.fail(
        fmt::format("{} is {}, which is not a number", quote(value.key), quote(value.scalar)),
        "give a number; the keys that take a name are on, in, frame and relative_to");
  } else {
    return false;
  }
  return true;
}

AimSpec read_aim(Yaml values) {
  AimSpec aim{.name = values.key, .pose = {.source = values.source}};
  if (values.kind == Yaml::Kind::kList) {
    aim.of_joint = true;
    aim.ranges.push_back({values.key, read_interval(values), values.source});
  } else if (values.kind == Yaml::Kind::kScalar && !is_word(values)) {
    aim.of_joint = true;
    aim.pose.joints.push_back({values.key, values.number(), values.source});
  } else {
    std::erase_if(values.children, [&](const Yaml& value) { return read_aim_key(value, aim); });
    read_pose(values, aim.pose);
  }
  return aim;
}

StageSpec read_stage(const Yaml& yaml) {
  StageSpec stage{.source = yaml.source, .text = yaml_flow(yaml)};
  for (const Yaml& values : yaml.entries()) {
    if (values.key == "let_go" && is_word(values)) {
      stage.lets_go = values.boolean();
    } else {
      stage.aims.push_back(read_aim(values));
    }
  }
  return stage;
}

}  // namespace

void read_pose(const Yaml& values, PoseSpec& pose) {
  pose.source = values.source;
  if (values.kind == Yaml::Kind::kScalar && !to_number(values.scalar)) {
    pose.keyframe = {values.scalar, values.source};
    return;
  }
  pose.rotation = read_rotation(values);
  for (const Yaml& value : values.entries()) {
    if (!value && to_number(value.key)) {
      value.fail(fmt::format("model {} has no joint named {}", quote(values.key), quote(value.key)),
                 "write each value as `name: 0.25`, with a decimal point");
    }
    const bool is_list = value.kind == Yaml::Kind::kList;
    if (value.key == "position" && is_list) {
      pose.position = {value.vec3(), value.source};
    } else if (value.key == "keyframe" && !to_number(value.text())) {
      pose.keyframe = {value.text(), value.source};
    } else if (!is_list ||
               (value.key != "rpy" && value.key != "rpy_deg" && value.key != "quaternion_wxyz")) {
      if (is_list)
        value.fail(fmt::format("unknown key {} in {}", quote(value.key), quote(values.key)),
                   suggest(value.key, {"position", "rpy", "rpy_deg", "quaternion_wxyz"}));
      pose.joints.push_back({value.key, value.number(), value.source});
    }
  }
}

Range read_interval(const Yaml& range) {
  const std::vector<double> ends = range.numbers(2);
  check_position({ends[0], ends[1], 0}, "the range", range.source);
  if (ends[0] > ends[1]) {
    range.fail(fmt::format("the range of {} runs backward", quote(range.key)),
               "put the lower end first");
  }
  return {ends[0], ends[1]};
}

GoalSpec read_goal(const Yaml& goal) {
  constexpr std::size_t kMostStages = 1000;
  if (goal.kind != Yaml::Kind::kList) return {{read_stage(goal)}};
  if (goal.children.empty() || goal.children.size() > kMostStages) {
    goal.fail(fmt::format("the goal is a list of {} stages", goal.children.size()),
              fmt::format("give from 1 to {}", kMostStages));
  }
  GoalSpec spec;
  for (const Yaml& yaml : goal.children) {
    const StageSpec& stage = spec.stages.emplace_back(read_stage(yaml));
    if (stage.aims.empty()) yaml.fail("this stage names nothing", "give it a goal, or remove it");
    if (stage.lets_go && &yaml != &goal.children.back())
      yaml["let_go"].fail("'let_go' is about the end of the plan", "move it to the last stage");
  }
  return spec;
}

GoalSpec parse_goal(const std::string& text) {
  Yaml goal = parse_yaml(text, "");
  goal.key = "goal";
  return read_goal(goal);
}

std::string goal_text(const GoalSpec& goal) {
  std::string items;
  for (const StageSpec& stage : goal.stages) items += (items.empty() ? "" : ", ") + stage.text;
  return goal.stages.size() == 1 ? items : "[" + items + "]";
}

Scene Scene::with_goal_text(std::string_view text) const {
  if (text.size() > kMaxSceneBytes) {
    throw InputError(
        {}, fmt::format("the goal is over the limit of {} MiB", kMaxSceneBytes / kMebibyte),
        "make it smaller");
  }
  return dexplan::with_goal(*this, parse_goal(std::string(text)));
}

}  // namespace dexplan
