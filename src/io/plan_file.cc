// The plan file, whose format docs/plans.md describes.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <utility>

#include "base/files.h"
#include "base/spans.h"
#include "dexplan/plan.h"
#include "io/json.h"
#include "io/scene/goal_keys.h"
#include "spec/scene_spec.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxPlanBytes = 2048 * kMebibyte;  // A long search keeps a large tree.
constexpr std::array kPlanStatusNames = {"solved",      "time_limit",  "iteration_limit",
                                         "interrupted", "goal_missed", "unverified"};

/// Writes JSON with one line for each knot, so that a plan can be read and compared as text.
class PlanWriter {
 public:
  std::string write(const Plan& plan, const std::vector<std::string>& scene_paths) && {
    // The newest format, like none, takes a scene as it is.
    out_ = fmt::format("{{\n  \"format\": {}", plan.format > 0 ? plan.format : kNewestSceneFormat);
    member(1, "status", to_string(plan.status));
    if (!plan.diagnosis.empty()) member(1, "diagnosis", plan.diagnosis);
    member(1, "scene", plan.scene);
    if (!scene_paths.empty()) member(1, "scene_paths", scene_paths);
    member(1, "fingerprint", plan.fingerprint);
    member(1, "seed", plan.seed);
    member(1, "iterations", plan.iterations);
    if (std::isfinite(plan.position_error)) member(1, "position_error", plan.position_error);
    if (std::isfinite(plan.angle_error)) member(1, "angle_error", plan.angle_error);
    if (!plan.goal.empty()) member(1, "goal", plan.goal);
    if (plan.full_goal) member(1, "full_goal", goal_text(*plan.full_goal));
    if (plan.position_tolerance > 0 && plan.angle_tolerance > 0) {
      member(1, "tolerance",
             NamedValues{{"position", plan.position_tolerance}, {"angle", plan.angle_tolerance}});
    }
    if (!plan.rules.empty()) member(1, "rules", plan.rules);
    if (!plan.moved.empty()) member(1, "moved", plan.moved);
    member(1, "coordinates", plan.coordinates);
    member(1, "commands", plan.commands);
    out_ += ",\n  \"segments\": [";
    for (const Segment& segment : plan.segments) {
      if (&segment != plan.segments.data()) out_ += ',';
      put(segment);
    }
    out_ += "\n  ]";
    if (!plan.tree.parent.empty()) member(1, "tree", plan.tree);
    out_ += "\n}\n";
    return std::move(out_);
  }

 private:
  void new_line(std::size_t depth) { out_.append("\n").append(2 * depth, ' '); }

  template <class Value>
  void member(std::size_t depth, const char* key, const Value& value) {
    if (out_.back() != '{') out_ += ',';
    new_line(depth);
    fmt::format_to(std::back_inserter(out_), "\"{}\": ", key);
    depth_ = depth;
    put(value);
  }

  void put(std::integral auto value) { fmt::format_to(std::back_inserter(out_), "{}", value); }
  void put(const char* text) { out_ += quote_json(text); }
  void put(const std::string& text) { out_ += quote_json(text); }

  /// The shortest digits that read back exactly. "-0" would read as the integer 0.
  void put(double value) {
    if (!std::isfinite(value)) {
      throw InputError({}, fmt::format("the plan holds the number {}", value),
                       "make every number finite");
    }
    if (value == 0 && std::signbit(value)) {
      out_ += "-0.0";
    } else {
      fmt::format_to(std::back_inserter(out_), "{}", value);
    }
  }

  template <std::ranges::range List>
  void put(const List& list) {
    out_ += '[';
    const char* separator = "";
    for (const auto& item : list) {
      out_ += std::exchange(separator, ", ");
      put(item);
    }
    out_ += ']';
  }

  void put(const NamedValues& values) {
    out_ += '{';
    const char* separator = "";
    for (const auto& [name, value] : values) {
      out_ += std::exchange(separator, ", ") + quote_json(name) + ": ";
      put(value);
    }
    out_ += '}';
  }

  void put(const Matrix& rows) {
    out_ += '[';
    for (Eigen::Index i = 0; i < rows.rows(); ++i) {
      if (i > 0) out_ += ',';
      new_line(depth_ + 1);
      put(as_span(rows.row(i)));
    }
    new_line(depth_);
    out_ += ']';
  }

  void put(const Segment& segment) {
    const bool contact = segment.kind == SegmentKind::kContact;
    out_ += "\n    {";
    member(3, "kind", contact ? "contact" : "transit");
    member(3, "t", as_span(segment.t));
    member(3, "q", segment.q);
    if (contact) member(3, "u", segment.u);
    out_ += "\n    }";
  }

  void put(const SearchTree& tree) {
    out_ += '{';
    member(2, "parent", tree.parent);
    member(2, "iteration", tree.iteration);
    member(2, "regrasp", tree.regrasp);
    member(2, "path", tree.path);
    member(2, "q", tree.q);
    member(2, "reach", tree.reach);
    out_ += "\n  }";
  }

  std::string out_;
  std::size_t depth_ = 0;  ///< Of the member being written.
};

std::vector<JsonValue> sized_items(const JsonValue& list, std::size_t size, const char* each) {
  std::vector<JsonValue> items = list.items();
  if (items.size() != size) {
    list.fail(fmt::format("has {} entries", items.size()),
              fmt::format("give {}: one for each {}", size, each));
  }
  return items;
}

Matrix read_rows(const std::vector<JsonValue>& rows, std::size_t columns, const char* each) {
  std::vector<double> numbers;
  for (const JsonValue& row : rows) {
    for (const JsonValue& item : sized_items(row, columns, each)) numbers.push_back(item.number());
  }
  return Eigen::Map<const Matrix>(numbers.data(), std::ssize(rows),
                                  static_cast<Eigen::Index>(columns));
}

std::vector<std::string> read_names(const JsonValue& list) {
  std::vector<std::string> names;
  for (const JsonValue& item : list.items()) {
    if (std::ranges::count(names, item.text()) > 0) {
      item.fail(fmt::format("repeats '{}'", item.text()), "give each name once");
    }
    names.push_back(item.text());
  }
  return names;
}

Segment read_segment(const JsonValue& json, const Plan& plan) {
  const std::string kind = json.at("kind").text();
  if (kind != "contact" && kind != "transit") {
    json.at("kind").fail(fmt::format("is '{}'", kind), "use 'contact' or 'transit'");
  }
  const std::vector<JsonValue> knots = json.at("q").items();
  if (knots.empty()) json.at("q").fail("has no knots", "remove the segment");

  Segment segment{.kind = kind == "contact" ? SegmentKind::kContact : SegmentKind::kTransit};
  segment.q = read_rows(knots, plan.coordinates.size(), "name in 'coordinates'");
  const std::vector<JsonValue> times = sized_items(json.at("t"), knots.size(), "knot in 'q'");
  segment.t.resize(std::ssize(times));
  std::ranges::transform(times, segment.t.data(), &JsonValue::number);
  std::vector<JsonValue> steps;
  if (kind == "contact") steps = sized_items(json.at("u"), knots.size() - 1, "step between knots");
  segment.u = read_rows(steps, plan.commands.size(), "name in 'commands'");
  return segment;
}

SearchTree read_tree(const JsonValue& json, const Plan& plan) {
  SearchTree tree;
  const auto node_below = [](const JsonValue& item, int lowest, std::size_t end) {
    const int node = item.integer();
    if (node < lowest || node >= static_cast<int>(end)) {
      item.fail(fmt::format("is {}", node), fmt::format("give a node below {}", end));
    }
    return node;
  };
  // Parents come before their children, so the tree has no cycle.
  for (const JsonValue& item : json.at("parent").items()) {
    tree.parent.push_back(node_below(item, -1, tree.parent.size()));
  }
  const std::size_t nodes = tree.parent.size();
  const auto by_node = [&](const char* key) { return sized_items(json.at(key), nodes, "node"); };
  for (const JsonValue& item : by_node("iteration")) tree.iteration.push_back(item.integer());
  for (const JsonValue& item : by_node("regrasp")) tree.regrasp.push_back(item.boolean());
  for (const JsonValue& item : json.at("path").items()) {
    tree.path.push_back(node_below(item, 0, nodes));
  }
  tree.q = read_rows(by_node("q"), plan.coordinates.size(), "name in 'coordinates'");
  const std::vector<JsonValue> reach = by_node("reach");
  tree.reach = read_rows(reach, nodes > 0 ? reach[0].items().size() : 0, "entry of the first row");
  return tree;
}

/// Any status but "solved" marks a best attempt, whatever program wrote it.
PlanStatus read_status(const JsonValue& json) {
  const auto* const known = std::ranges::find(kPlanStatusNames, json.text());
  return known == kPlanStatusNames.end()
             ? PlanStatus::kUnverified
             : static_cast<PlanStatus>(known - kPlanStatusNames.begin());
}

double read_tolerance(const JsonValue& json) {
  if (json.number() <= 0) json.fail(fmt::format("is {}", json.number()), "give a number above 0");
  return json.number();
}

/// What the plan was made to do.
void read_promises(const JsonValue& json, Plan& plan) {
  if (const auto goal = json.find("goal")) {
    for (const std::string& name : plan.coordinates) {
      if (const auto value = goal->find(name.c_str())) plan.goal[name] = value->number();
    }
  }
  if (const auto goal = json.find("full_goal")) {
    const std::string text = goal->text();
    try {
      plan.full_goal = std::make_shared<const GoalSpec>(parse_goal(text));
    } catch (const InputError& error) {
      goal->fail("is no goal: " + error.cause(), error.fix());
    }
  }
  if (const auto tolerance = json.find("tolerance")) {
    plan.position_tolerance = read_tolerance(tolerance->at("position"));
    plan.angle_tolerance = read_tolerance(tolerance->at("angle"));
  }
  if (const auto value = json.find("rules")) plan.rules = read_names(*value);
  if (const auto value = json.find("moved")) plan.moved = read_names(*value);
}

Plan read_plan(const JsonValue& json) {
  Plan plan{.format = json.at("format").integer()};
  if (plan.format < 1 || plan.format > kNewestSceneFormat) {
    json.at("format").fail(fmt::format("is {}, but this version reads formats 1 to {}", plan.format,
                                       kNewestSceneFormat),
                           "use the version of dexplan that wrote the plan");
  }
  if (const auto value = json.find("status")) plan.status = read_status(*value);
  if (const auto value = json.find("diagnosis")) plan.diagnosis = value->text();
  if (const auto value = json.find("scene")) plan.scene = value->text();
  if (const auto value = json.find("fingerprint")) plan.fingerprint = value->text();
  if (const auto value = json.find("seed")) plan.seed = value->unsigned_integer();
  if (const auto value = json.find("iterations")) plan.iterations = value->integer();
  if (const auto value = json.find("position_error")) plan.position_error = value->number();
  if (const auto value = json.find("angle_error")) plan.angle_error = value->number();
  plan.coordinates = read_names(json.at("coordinates"));
  plan.commands = read_names(json.at("commands"));
  try {
    read_promises(json, plan);
  } catch (const InputError&) {
    // Format 1 leaves other programs free to use these keys for their own ends.
    if (plan.format > 1) throw;
  }
  for (const JsonValue& segment : json.at("segments").items()) {
    plan.segments.push_back(read_segment(segment, plan));
  }
  if (const auto value = json.find("tree")) plan.tree = read_tree(*value, plan);
  return plan;
}

/// The scene file from the plan's folder, and from the root: one survives if both files move
/// together, the other if the plan moves alone. Empty for a scene that is no file.
std::vector<std::string> scene_paths(const std::string& scene, const fs::path& plan_file) {
  std::error_code error;
  if (!fs::is_regular_file(scene, error)) return {};
  const fs::path file =
      fs::canonical(fs::absolute(scene).parent_path()) / fs::path(scene).filename();
  const fs::path folder = fs::weakly_canonical(fs::absolute(plan_file), error).parent_path();
  return {file.lexically_proximate(folder).string(), file.string()};
}

/// A path to the plan's scene from the working directory, or else `scene` as the file gives it.
std::string find_scene(const JsonValue& json, const std::string& scene, const fs::path& plan_file) {
  std::vector<std::string> candidates;
  if (const auto paths = json.find("scene_paths")) {
    for (const JsonValue& path : paths->items()) candidates.push_back(path.text());
  }
  candidates.push_back(scene);
  std::error_code error;
  const fs::path folder = fs::weakly_canonical(fs::absolute(plan_file), error).parent_path();
  for (const std::string& candidate : candidates) {
    const fs::path file = folder / candidate;
    if (!fs::is_regular_file(file, error)) continue;
    return fs::equivalent(file, scene, error) ? scene : file.lexically_normal().string();
  }
  return scene;
}

}  // namespace

const char* to_string(PlanStatus status) {
  return kPlanStatusNames.at(static_cast<std::size_t>(status));
}

std::string to_json(const Plan& plan) { return PlanWriter().write(plan, {}); }

Plan parse_plan(std::string_view json) { return read_plan(JsonDocument(json, "").root()); }

void save_plan(const Plan& plan, const fs::path& path) {
  write_file_whole(path, PlanWriter().write(plan, scene_paths(plan.scene, path)));
}

Plan load_plan(const fs::path& path) {
  const std::string text = read_text(path, kMaxPlanBytes);
  const JsonDocument document(text, path.string());
  Plan plan = read_plan(document.root());
  plan.scene = find_scene(document.root(), plan.scene, path);
  return plan;
}

}  // namespace dexplan
