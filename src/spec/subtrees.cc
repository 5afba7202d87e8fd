#include "spec/subtrees.h"

#include <fmt/core.h>

#include <algorithm>

namespace dexplan {
namespace {

template <class Gone>
void drop_references(Description& model, const Gone& link_is_gone) {
  const Names names = joint_names(model);
  const std::set<std::string> joints(names.begin(), names.end());
  for (JointSpec& joint : model.joints) {
    if (!joint.mimic || joints.contains(joint.mimic->leader)) continue;
    model.notes.push_back(fmt::format("joint {} no longer follows {}, which is not in this model",
                                      quote(joint.name), quote(joint.mimic->leader)));
    joint.mimic.reset();
  }
  const auto is_gone = [&](const LengthTerm& term) { return !joints.contains(term.joint); };
  const auto prune = [&](auto& lengths) {
    for (auto& length : lengths) std::erase_if(length.terms, is_gone);
    std::erase_if(lengths, [](const auto& length) { return length.terms.empty(); });
  };
  prune(model.tendons);
  prune(model.actuators);
  std::erase_if(model.loops, [&](const LoopSpec& loop) {
    if (link_is_gone(loop.link_a) != link_is_gone(loop.link_b)) {
      model.warnings.push_back(
          fmt::format("ignored the constraint between {} and {}, as only one is in this model",
                      quote(loop.link_a), quote(loop.link_b)));
    }
    return link_is_gone(loop.link_a) || link_is_gone(loop.link_b);
  });
}

/// The joints between a link and the nearest one above it that the file has, if any can move.
std::vector<int> own_joints_of(const Description& model, const std::string& link) {
  std::vector<int> joints = joints_to(model, link);
  const auto from_real_link = [&](int j) {
    return !std::ranges::find(model.links, model.joints[j].parent, &LinkSpec::name)->made_up;
  };
  const auto top = std::find_if(joints.rbegin(), joints.rend(), from_real_link);
  if (top != joints.rend()) joints.erase(joints.begin(), std::next(top).base());
  const bool moves = std::ranges::all_of(joints, [&](int j) { return model.joints[j].has_axis(); });
  return moves ? joints : std::vector<int>{};
}

}  // namespace

std::set<std::string> links_below(const Description& model, const std::string& top) {
  std::set<std::string> names{top};
  for (const TreeEdge& edge : walk_tree(model)) {
    if (edge.parent >= 0 && names.contains(model.links[edge.parent].name)) {
      names.insert(model.links[edge.child].name);
    }
  }
  return names;
}

std::vector<int> joints_to(const Description& model, const std::string& link) {
  std::vector<int> joints;
  for (const std::string* at = &link; joints.size() < model.joints.size();) {
    const auto above = std::ranges::find(model.joints, *at, &JointSpec::child);
    if (above == model.joints.end()) break;
    joints.push_back(static_cast<int>(above - model.joints.begin()));
    at = &above->parent;
  }
  std::ranges::reverse(joints);
  return joints;
}

void keep_links(Description& model, const std::set<std::string>& names) {
  const auto gone = [&](const std::string& link) { return !names.contains(link); };
  std::erase_if(model.links, [&](const LinkSpec& link) { return gone(link.name); });
  std::erase_if(model.joints, [&](const JointSpec& j) { return gone(j.parent) || gone(j.child); });
  drop_references(model, gone);
}

void remove_body(Description& model, const std::string& link) {
  const std::set<std::string> below = links_below(model, link);
  std::set<std::string> rest;
  for (const LinkSpec& other : model.links) {
    if (!below.contains(other.name)) rest.insert(other.name);
  }
  keep_links(model, rest);
}

Pose take_body(Description& model, const std::string& link, bool own_joints) {
  const std::vector<Pose> X_RL = link_poses(model);
  const auto pose_of = [&](const std::string& name) {
    return X_RL[std::ranges::find(model.links, name, &LinkSpec::name) - model.links.begin()];
  };
  const Pose X_RB = pose_of(link);
  std::set<std::string> kept = links_below(model, link);
  const std::vector<int> joints = own_joints ? own_joints_of(model, link) : std::vector<int>{};
  if (!joints.empty()) {
    // The new root stands where the body is with those joints at zero, and keeps its loops.
    const std::string root = fmt::format("({} mount)", link);
    JointSpec& top = model.joints[joints.front()];
    const Pose X_BP = inverse(X_RB) * pose_of(top.parent);
    for (LoopSpec& loop : model.loops) {
      if (kept.contains(loop.link_a)) loop.reverse();
      if (loop.link_a != top.parent || !kept.contains(loop.link_b)) continue;
      loop.link_a = root;
      loop.X_AF = X_BP * loop.X_AF;
    }
    top.X_PJ = X_BP * top.X_PJ;
    top.parent = root;
    for (const int j : joints) kept.insert(model.joints[j].parent);
    model.add_link({.name = root, .source = model.source, .made_up = true});
  }
  keep_links(model, kept);
  return X_RB;
}

}  // namespace dexplan
