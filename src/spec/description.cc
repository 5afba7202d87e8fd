#include "spec/description.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "base/limits.h"
#include "geometry/rotation.h"

namespace dexplan {
namespace {

template <class Spec>
std::map<std::string, int> index_by_name(const std::vector<Spec>& specs, const char* kind) {
  std::map<std::string, int> index;
  for (const Spec& spec : specs) {
    if (spec.name.empty()) continue;
    if (index.try_emplace(spec.name, static_cast<int>(index.size())).second) continue;
    throw InputError(spec.source, fmt::format("a second {} is named {}", kind, quote(spec.name)),
                     "give each its own name");
  }
  return index;
}

/// For each link, the joint above it.
std::vector<TreeEdge> find_parents(const Description& description) {
  const std::map<std::string, int> links = index_by_name(description.links, "link");
  std::vector<TreeEdge> edges(links.size());
  for (int l = 0; l < std::ssize(edges); ++l) edges[l].child = l;
  for (int j = 0; j < std::ssize(description.joints); ++j) {
    const JointSpec& joint = description.joints[j];
    const auto resolve = [&](const std::string& name, const char* side) {
      if (const auto found = links.find(name); found != links.end()) return found->second;
      throw InputError(joint.source,
                       fmt::format("joint {} has {} {}, but no link has that name",
                                   quote(joint.name), side, quote(name)),
                       suggest(name, link_names(description)));
    };
    TreeEdge& edge = edges[resolve(joint.child, "child")];
    if (edge.joint >= 0) {
      throw InputError(joint.source,
                       fmt::format("joint {} closes a chain: link {} is also the child of joint {}",
                                   quote(joint.name), quote(joint.child),
                                   quote(description.joints[edge.joint].name)),
                       "give each link one parent; in URDF, a <loop_joint> closes a chain");
    }
    edge.joint = j;
    edge.parent = resolve(joint.parent, "parent");
  }
  return edges;
}

}  // namespace

std::vector<TreeEdge> walk_tree(const Description& description) {
  if (description.links.empty()) {
    throw InputError(description.source, "the model has no links", "add at least one");
  }
  index_by_name(description.joints, "joint");
  std::vector<TreeEdge> edges = find_parents(description);
  std::ranges::stable_sort(edges, std::greater(), &TreeEdge::joint);
  std::vector<std::vector<TreeEdge>> below(edges.size());
  std::vector<TreeEdge> stack;
  for (const TreeEdge& edge : edges) (edge.parent < 0 ? stack : below[edge.parent]).push_back(edge);
  if (stack.size() > 1) {
    const LinkSpec& second = description.links[stack[1].child];
    throw InputError(second.source,
                     fmt::format("no joint connects link {} to link {}", quote(second.name),
                                 quote(description.links[stack[0].child].name)),
                     "join them, or put each in a file of its own");
  }
  std::vector<TreeEdge> order;
  while (!stack.empty()) {
    order.push_back(stack.back());
    stack.pop_back();
    std::vector<TreeEdge> children = std::exchange(below[order.back().child], {});
    stack.insert(stack.end(), children.begin(), children.end());
  }
  for (const auto& unreached : below) {
    if (unreached.empty()) continue;
    const JointSpec& joint = description.joints[unreached.front().joint];
    throw InputError(joint.source, fmt::format("joint {} is in a closed chain", quote(joint.name)),
                     "make the joints a tree; in URDF, a <loop_joint> closes a chain");
  }
  return order;
}

std::vector<Pose> link_poses(const Description& description,
                             const std::map<std::string, double>& positions) {
  std::vector<Pose> X_RL(description.links.size());
  for (const TreeEdge& edge : walk_tree(description)) {
    if (edge.joint < 0) continue;
    const JointSpec& joint = description.joints[edge.joint];
    Pose X_RJ = X_RL[edge.parent] * joint.X_PJ;
    if (const auto given = positions.find(joint.name);
        given != positions.end() && joint.has_axis()) {
      X_RJ = X_RJ * joint.motion(given->second);
    }
    X_RL[edge.child] = X_RJ * joint.X_JC;
  }
  return X_RL;
}

std::map<std::string, double> reference_positions(const Description& description) {
  std::map<std::string, double> positions;
  for (const JointSpec& joint : description.joints) {
    if (joint.has_axis() && norm(joint.axis) > 0) positions[joint.name] = joint.reference;
  }
  return positions;
}

Names link_names(const Description& description) {
  Names names;
  for (const LinkSpec& link : description.links) {
    if (!link.made_up) names.push_back(link.name);
  }
  return names;
}

Names joint_names(const Description& description) {
  Names names;
  for (const JointSpec& joint : description.joints) {
    if (joint.has_axis()) names.push_back(joint.name);
  }
  return names;
}

Pose JointSpec::motion(double position) const {
  const Vec3 unit = normalized(axis);
  if (type == JointType::kSlider) return {{}, position * unit};
  return {axis_angle(unit, position), {}};
}

void Description::add_link(LinkSpec link) {
  if (links.size() >= kMaxLinks) {
    throw InputError(link.source, fmt::format("the model has over {} links", kMaxLinks),
                     "make it smaller");
  }
  links.push_back(std::move(link));
}

void Description::add_frame(const std::string& name, const std::string& parent, const Pose& X_PF,
                            const Source& where) {
  add_link({.name = name, .source = where});
  joints.push_back({.source = where, .parent = parent, .child = name, .X_PJ = X_PF});
}

void Description::add_joints(const JointSpec& whole, std::vector<JointSpec> parts) {
  if (parts.empty()) parts.push_back({.source = whole.source});
  parts.front().X_PJ = whole.X_PJ * parts.front().X_PJ;
  parts.back().X_JC = parts.back().X_JC * whole.X_JC;
  std::string parent = whole.parent;
  for (JointSpec& part : parts) {
    const bool last = &part == &parts.back();
    part.parent = parent;
    part.child = parent = last ? whole.child : fmt::format("({} carrier)", part.name);
    if (!last) add_link({.name = part.child, .source = whole.source, .made_up = true});
    joints.push_back(part);
  }
}

void Description::exclude(const Names& first, const Names& second, const Source& where) {
  if (excluded.size() + first.size() * second.size() > kMaxExclusions) {
    throw InputError(where, fmt::format("over {} pairs of links are excluded", kMaxExclusions),
                     "make the model smaller");
  }
  for (const std::string& a : first) {
    for (const std::string& b : second) excluded.insert(name_pair(a, b));
  }
}

std::vector<JointSpec> ball_joint_parts(const JointSpec& whole) {
  std::vector<JointSpec> parts;
  parts.reserve(3);
  for (int i = 0; i < 3; ++i) {
    parts.push_back({.name = whole.name + "_r" + "xyz"[i],
                     .source = whole.source,
                     .type = JointType::kHinge,
                     .axis = Mat3{}.col(i),
                     .lower = whole.lower,
                     .upper = whole.upper,
                     .forces = whole.forces});
  }
  return parts;
}

std::vector<JointSpec> planar_joint_parts(const JointSpec& whole) {
  const Vec3 normal = normalized(whole.axis);
  const auto [u, v] = tangents(normal);
  const auto part = [&](const char* suffix, JointType type, const Vec3& axis) {
    return JointSpec{
        .name = whole.name + suffix, .source = whole.source, .type = type, .axis = axis};
  };
  return {part("_x", JointType::kSlider, u), part("_y", JointType::kSlider, v),
          part("_yaw", JointType::kHinge, normal)};
}

}  // namespace dexplan
