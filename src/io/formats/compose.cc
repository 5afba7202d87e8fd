#include "io/formats/compose.h"

#include <fmt/core.h>

#include <algorithm>

namespace dexplan {
namespace {

template <class Value>
void rename_keys(std::map<std::string, Value>& map, const Renaming& rename) {
  std::map<std::string, Value> renamed;
  for (const auto& [name, value] : map) renamed[rename(name)] = value;
  map = std::move(renamed);
}

template <class Item>
void move_all(std::vector<Item>& from, std::vector<Item>& to) {
  std::ranges::move(from, std::back_inserter(to));
}

void rename_parts(Description& model, const Renaming& link, const Renaming& other) {
  const auto rename = [&](std::string& name) { name = name.empty() ? name : other(name); };
  for (LinkSpec& spec : model.links) {
    spec.name = link(spec.name);
    for (CollisionSpec& collision : spec.collisions) rename(collision.name);
  }
  for (JointSpec& joint : model.joints) {
    rename(joint.name);
    if (joint.mimic) rename(joint.mimic->leader);
    joint.parent = link(joint.parent);
    joint.child = link(joint.child);
  }
  for (TendonSpec& tendon : model.tendons) {
    rename(tendon.name);
    for (LengthTerm& term : tendon.terms) rename(term.joint);
  }
  for (ActuatorSpec& actuator : model.actuators) {
    rename(actuator.name);
    rename(actuator.tendon);
    for (LengthTerm& term : actuator.terms) rename(term.joint);
  }
  for (LoopSpec& loop : model.loops) {
    loop.link_a = link(loop.link_a);
    loop.link_b = link(loop.link_b);
  }
  for (Keyframe& key : model.keyframes) {
    rename(key.name);
    rename_keys(key.joints, other);
    rename_keys(key.free_links, link);
  }
}

}  // namespace

void add_description(Description& to, Description from, const Renaming& link,
                     const Renaming& other) {
  rename_parts(from, link, other);
  for (LinkSpec& spec : from.links) to.add_link(std::move(spec));
  move_all(from.joints, to.joints);
  move_all(from.tendons, to.tendons);
  move_all(from.actuators, to.actuators);
  move_all(from.loops, to.loops);
  move_all(from.keyframes, to.keyframes);
  for (const auto& [a, b] : from.excluded) to.exclude({link(a)}, {link(b)}, from.source);
  for (const auto& [a, b] : from.forced) to.forced.insert(name_pair(other(a), other(b)));
  for (const auto& [names, friction] : from.pair_friction) {
    to.pair_friction[name_pair(other(names.first), other(names.second))] = friction;
  }
  if (from.gravity) to.ignored.insert("the gravity of an included file");
  if (from.parents_collide) to.ignored.insert("`filterparent` in an included file");
  move_all(from.notes, to.notes);
  move_all(from.warnings, to.warnings);
  to.ignored.merge(from.ignored);
  to.missing_meshes.merge(from.missing_meshes);
}

void cut_loops(Description& model, const std::string& root) {
  std::map<std::string, std::string> parents;
  const auto top_of = [&](std::string link) {
    while (parents.contains(link)) link = parents.at(link);
    return link;
  };
  std::vector<JointSpec*> closing;
  for (const bool from_root : {true, false}) {
    for (JointSpec& joint : model.joints) {
      if ((joint.parent == root) != from_root) continue;
      if (parents.contains(joint.child) || top_of(joint.parent) == joint.child) {
        closing.push_back(&joint);
      } else {
        parents[joint.child] = joint.parent;
      }
    }
  }
  for (JointSpec* joint : closing) {
    if (joint->parent == joint->child || top_of(joint->parent) != top_of(joint->child)) {
      throw InputError(joint->source,
                       fmt::format("joint {} gives link {} a second parent, or itself as one",
                                   quote(joint->name), quote(joint->child)),
                       "check its <parent> and <child>, or swap them");
    }
    const std::string end = fmt::format("({} end)", joint->name);
    model.exclude({joint->parent}, {joint->child}, joint->source);
    model.loops.push_back({LoopSpec::Kind::kWeld, joint->source, end, joint->child});
    model.add_link({.name = end, .source = joint->source, .made_up = true});
    joint->child = end;
    joint->passive = true;
  }
}

}  // namespace dexplan
