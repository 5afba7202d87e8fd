#include "spec/world.h"

#include <algorithm>
#include <map>

#include "spec/subtrees.h"
#include "spec/welds.h"

namespace dexplan {
namespace {

/// Links that move together on the fixed world.
struct MovingTree {
  std::string top;  ///< Its first link that the file has.
  std::set<std::string> links;
  std::set<std::string> joints;
  bool driven = false;
};

std::vector<MovingTree> find_trees(const Description& file) {
  std::vector<MovingTree> trees;
  std::vector<int> tree_of(file.links.size(), -1);
  for (const TreeEdge& edge : walk_tree(file)) {
    if (edge.joint < 0) continue;
    const JointSpec& joint = file.joints[edge.joint];
    int& index = tree_of[edge.child] = tree_of[edge.parent];
    if (index < 0 && joint.type == JointType::kFixed) continue;
    if (index < 0) {
      index = static_cast<int>(trees.size());
      trees.emplace_back();
    }
    const LinkSpec& link = file.links[edge.child];
    if (trees[index].top.empty() && !link.made_up) trees[index].top = link.name;
    trees[index].links.insert(link.name);
    if (joint.has_axis()) trees[index].joints.insert(joint.name);
  }
  return trees;
}

/// Makes one of any two trees that a coupling or a loop joins.
void join_coupled(const Description& file, std::vector<MovingTree>& trees) {
  const auto join_by = [&](auto member, const std::string& a, const std::string& b) {
    const auto holder = [&](const std::string& name) {
      return std::ranges::find_if(trees, [&](const auto& t) { return (t.*member).contains(name); });
    };
    const auto [first, second] = std::minmax({holder(a), holder(b)});
    if (second == trees.end() || first == second) return;
    first->links.merge(second->links);
    first->joints.merge(second->joints);
    trees.erase(second);
  };
  for (const JointSpec& joint : file.joints) {
    if (joint.mimic) join_by(&MovingTree::joints, joint.name, joint.mimic->leader);
  }
  for (const TendonSpec& tendon : file.tendons) {
    for (const LengthTerm& term : tendon.terms)
      join_by(&MovingTree::joints, term.joint, tendon.terms.front().joint);
  }
  for (const LoopSpec& loop : file.loops) join_by(&MovingTree::links, loop.link_a, loop.link_b);
}

std::vector<MovingTree> classify_trees(const Description& file) {
  std::vector<MovingTree> trees = find_trees(file);
  join_coupled(file, trees);
  for (MovingTree& tree : trees) {
    for (const ActuatorSpec& actuator : file.actuators) {
      for (const LengthTerm& term : actuator.terms) tree.driven |= tree.joints.contains(term.joint);
    }
  }
  return trees;
}

/// The file with only these links. Those above them, and any that their loops end on, stay as bare
/// frames.
Description part_of(const Description& file, const std::set<std::string>& own) {
  std::set<std::string> kept = own;
  for (const LoopSpec& loop : file.loops) {
    if (own.contains(loop.link_a) || own.contains(loop.link_b))
      kept.insert({loop.link_a, loop.link_b});
  }
  std::vector<TreeEdge> upward = walk_tree(file);
  std::ranges::reverse(upward);
  for (const TreeEdge& edge : upward) {
    if (edge.parent >= 0 && kept.contains(file.links[edge.child].name))
      kept.insert(file.links[edge.parent].name);
  }
  Description part = file;
  keep_links(part, kept);
  for (LinkSpec& link : part.links) {
    if (!own.contains(link.name))
      link = {.name = link.name, .source = link.source, .made_up = true};
  }
  part.notes = part.warnings = {};
  part.ignored = part.missing_meshes = {};
  return part;
}

/// The fixed links that carry a moving one, short of the root.
void add_carriers(const Description& file, const MovingTree& tree, std::set<std::string>& links) {
  for (const std::string& link : tree.links) {
    for (const int j : joints_to(file, link)) links.insert(file.joints[j].child);
  }
}

}  // namespace

bool is_world(Description file) {
  resolve_welds(file);
  const std::vector<MovingTree> trees = classify_trees(file);
  const auto driven = std::ranges::count_if(trees, &MovingTree::driven);
  return driven > 0 && driven < std::ssize(trees);
}

std::vector<ModelSpec> split_world(Description file, const std::string& robot_name) {
  resolve_welds(file);
  std::vector<ModelSpec> models;
  const auto add = [&](std::string name, Role role, const std::set<std::string>& links) {
    while (std::ranges::count(models, name, &ModelSpec::name) > 0) name += '_';
    models.push_back({.name = std::move(name),
                      .source = file.source,
                      .role = role,
                      .description = part_of(file, links),
                      .in_world = true});
  };
  std::set<std::string> robot;
  std::set<std::string> fixed;
  for (const LinkSpec& link : file.links) fixed.insert(link.name);
  for (const MovingTree& tree : classify_trees(file)) {
    if (tree.driven) {
      add_carriers(file, tree, robot);
    } else {
      add(tree.top, Role::kObject, tree.links);
      models.back().source = std::ranges::find(file.links, tree.top, &LinkSpec::name)->source;
    }
    for (const std::string& link : tree.links) fixed.erase(link);
  }
  if (!robot.empty()) add(robot_name, Role::kRobot, robot);
  for (const std::string& link : robot) fixed.erase(link);
  add("world", Role::kObstacle, fixed);

  Description& rest = models.back().description;
  rest.notes = std::move(file.notes);
  rest.warnings = std::move(file.warnings);
  rest.ignored = std::move(file.ignored);
  rest.missing_meshes = std::move(file.missing_meshes);
  return models;
}

}  // namespace dexplan
