// Drake's extensions to URDF and SDFormat.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "io/formats/readers.h"

namespace dexplan {
namespace {

/// The value of one of Drake's tags, whichever way it is written.
std::string drake_value(const Xml& element, const char* attribute) {
  return element.get(element.has(attribute) ? attribute : "");
}

using FilterGroups = std::map<std::string, const Xml*>;

const Xml& filter_group(const FilterGroups& groups, const Xml& reference) {
  const std::string name = drake_value(reference, "name");
  if (groups.contains(name)) return *groups.at(name);
  Names known;
  for (const auto& group : groups) known.push_back(group.first);
  reference.fail(fmt::format("no collision filter group is named {}", quote(name)),
                 suggest(name, known));
}

/// The links of a group and of the groups that it holds.
Names group_members(const FilterGroups& groups, const Xml& group, const Names& links) {
  Names members;
  std::vector<const Xml*> found{&group};
  for (std::size_t i = 0; i < found.size(); ++i) {
    for (const Xml* member : found[i]->all("drake:member")) {
      const std::string& link = members.emplace_back(drake_value(*member, "link"));
      if (std::ranges::find(links, link) != links.end()) continue;
      member->fail(fmt::format("no link is named {}", quote(link)), suggest(link, links));
    }
    for (const Xml* reference : found[i]->all("drake:member_group")) {
      const Xml* inner = &filter_group(groups, *reference);
      if (std::ranges::find(found, inner) == found.end()) found.push_back(inner);
    }
  }
  return members;
}

Vec3 drake_vector(const Xml& element) { return element.vec3(element.has("value") ? "value" : ""); }

LoopSpec read_ball_constraint(const Xml& element) {
  const auto part = [&](const std::string& name) -> const Xml& {
    return element.need("drake:ball_constraint_" + name);
  };
  return {LoopSpec::Kind::kBall,
          element.source,
          drake_value(part("body_A"), "name"),
          drake_value(part("body_B"), "name"),
          {{}, drake_vector(part("p_AP"))},
          {{}, drake_vector(part("p_BQ"))}};
}

/// A bushing is rigid along and about each axis on which it has any stiffness.
LoopSpec read_bushing(const Xml& element) {
  const auto part = [&](const std::string& name) -> const Xml& {
    return element.need("drake:bushing_" + name);
  };
  LoopSpec loop{LoopSpec::Kind::kBall, element.source, drake_value(part("frameA"), "name"),
                drake_value(part("frameC"), "name")};
  const Vec3 force = drake_vector(part("force_stiffness"));
  const Vec3 torque = drake_vector(part("torque_stiffness"));
  int stiff = 0;
  for (int i = 0; i < 3; ++i) {
    stiff += torque[i] > 0 ? 1 : 0;
    if (torque[i] > 0) continue;
    loop.X_AF.R = loop.X_BF.R = {Mat3{}.col((i + 1) % 3), Mat3{}.col((i + 2) % 3), Mat3{}.col(i)};
  }
  if (stiff == 1 || std::min({force.x, force.y, force.z}) <= 0) {
    element.fail("a bushing that stands for no hinge, ball joint or weld is not read",
                 "make it stiff along all three axes, and about none, two or three of them");
  }
  if (stiff > 0) loop.kind = stiff == 2 ? LoopSpec::Kind::kHinge : LoopSpec::Kind::kWeld;
  return loop;
}

}  // namespace

bool is_drake_file(const Xml& element) {
  const auto drake = [](std::string_view text) {
    return text.starts_with("drake:") || text.starts_with("package://drake");
  };
  return drake(element.name) || drake(element.text) || element.has("xmlns:drake") ||
         drake(element.get_or("filename", "")) ||
         std::ranges::any_of(element.children, is_drake_file);
}

double drake_friction(const Xml& collision, double fallback) {
  // Drake's discrete solvers use the dynamic coefficient alone.
  const Xml& properties = collision["drake:proximity_properties"];
  const Xml& dynamic = properties["drake:mu_dynamic"];
  const Xml& mu = dynamic ? dynamic : properties["drake:mu_static"];
  if (!mu) return fallback;
  return checked_friction(parse_number(drake_value(mu, "value"), mu.name, mu.source), mu.source);
}

void read_drake_model_tags(const Xml& model, Description& description) {
  FilterGroups groups;
  for (const Xml& child : model.children) {
    if (child.name == "drake:ball_constraint") {
      description.loops.push_back(read_ball_constraint(child));
    }
    if (child.name == "drake:linear_bushing_rpy") {
      description.loops.push_back(read_bushing(child));
      description.ignored.insert("the compliance of bushings");
    }
    if (child.name == "drake:collision_filter_group") groups[child.get("name")] = &child;
  }
  const Names links = link_names(description);
  for (const auto& [name, group] : groups) {
    if (group->boolean_or("ignore", false)) continue;
    const Names members = group_members(groups, *group, links);
    for (const Xml* other : group->all("drake:ignored_collision_filter_group")) {
      description.exclude(members, group_members(groups, filter_group(groups, *other), links),
                          other->source);
    }
  }
}

}  // namespace dexplan
