// SRDF: which links never touch, which joints are passive, and the named poses.
#include <fmt/core.h>

#include <algorithm>

#include "io/formats/readers.h"
#include "io/formats/vocabulary.h"

namespace dexplan {
namespace {

/// Returns the names that are no link's.
std::set<std::string> read_srdf_filters(const Xml& robot, Description& description) {
  const Names links = link_names(description);
  std::set<std::string> unknown;
  const auto link = [&](const Xml& element, const char* attribute) {
    const std::string& name = element.get(attribute);
    if (std::ranges::find(links, name) == links.end()) unknown.insert(name);
    return name;
  };
  for (const Xml* e : robot.all("disable_default_collisions")) {
    description.exclude({link(*e, "link")}, links, e->source);
  }
  for (const Xml* e : robot.all("enable_collisions")) {
    description.excluded.erase(name_pair(link(*e, "link1"), link(*e, "link2")));
  }
  for (const Xml* e : robot.all("disable_collisions")) {
    description.exclude({link(*e, "link1")}, {link(*e, "link2")}, e->source);
  }
  return unknown;
}

/// Returns the names that are no joint's.
std::set<std::string> read_passive_joints(const Xml& robot, Description& description) {
  std::vector<const Xml*> holders = robot.all("group");
  holders.push_back(&robot);
  std::set<std::string> names;
  for (const Xml* holder : holders) {
    for (const Xml* e : holder->all("passive_joint")) names.insert(e->get("name"));
  }
  for (JointSpec& joint : description.joints) joint.passive |= names.erase(joint.name) > 0;
  for (const Xml* e : robot.all("virtual_joint")) names.erase(e->get_or("name", ""));
  return names;
}

/// States of one name, for different groups, make one keyframe.
void read_group_states(const Xml& robot, Description& description) {
  std::vector<Keyframe>& keys = description.keyframes;
  for (const Xml* state : robot.all("group_state")) {
    const std::string name = state->get_or("name", "");
    auto key = std::ranges::find(keys, name, &Keyframe::name);
    if (key == keys.end()) key = keys.insert(key, {.name = name, .source = state->source});
    for (const Xml* joint : state->all("joint")) {
      const std::optional<double> value = to_number(joint->get_or("value", ""));
      if (value && std::isfinite(*value)) key->joints[joint->get_or("name", "")] = *value;
    }
  }
}

}  // namespace

void read_srdf(const Xml& robot, Description& description) {
  if (robot.name != "robot") robot.fail("this is not an SRDF file", "its root must be <robot>");
  audit(robot, srdf_vocabulary(), description);
  const auto warn_of = [&](const char* kind, const std::set<std::string>& unknown) {
    if (unknown.empty()) return;
    description.warnings.push_back(fmt::format("{} names {} that the model lacks: {}",
                                               robot.source.file, kind,
                                               join({unknown.begin(), unknown.end()})));
  };
  warn_of("links", read_srdf_filters(robot, description));
  warn_of("joints", read_passive_joints(robot, description));
  read_group_states(robot, description);
  for (const Xml* joint : robot.all("virtual_joint")) {
    if (joint->get_or("type", "fixed") == "fixed") continue;
    description.ignored.insert("the SRDF's moving <virtual_joint> (give the model a `base`)");
  }
}

}  // namespace dexplan
