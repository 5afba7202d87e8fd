#include "spec/welds.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "geometry/rotation.h"
#include "spec/subtrees.h"

namespace dexplan {
namespace {

bool is_on_mocap(const Description& model, const std::string& link) {
  return std::ranges::any_of(joints_to(model, link), [&](int j) {
    const auto child = std::ranges::find(model.links, model.joints[j].child, &LinkSpec::name);
    return child != model.links.end() && child->mocap;
  });
}

/// Three sliders along the parent's axes, then yaw, pitch and roll, all zero where the link is.
void replace_free_joint(Description& model, int index) {
  JointSpec whole = model.joints[index];
  model.joints.erase(model.joints.begin() + index);
  const Pose X_PC = whole.X_PJ * whole.X_JC;
  whole.X_PJ = {{}, X_PC.p};
  whole.X_JC = {X_PC.R, {}};
  std::vector<JointSpec> parts;
  for (int k = 0; const char* name : {"x", "y", "z", "yaw", "pitch", "roll"}) {
    parts.push_back({.name = fmt::format("{}_{}", whole.child, name),
                     .source = whole.source,
                     .type = k < 3 ? JointType::kSlider : JointType::kHinge,
                     .axis = Mat3{}.col(k < 3 ? k : 5 - k)});
    ++k;
  }
  for (Keyframe& key : model.keyframes) {
    const auto found = key.free_links.find(whole.child);
    if (found == key.free_links.end()) continue;
    const Vec3 rpy = to_rpy(found->second.R * transpose(X_PC.R));
    for (int k = 0; k < 6; ++k) {
      key.joints[parts[k].name] = k < 3 ? found->second.p[k] - X_PC.p[k] : rpy[5 - k];
    }
    key.free_links.erase(found);
  }
  model.add_joints(whole, parts);
}

void drive_by_handle(Description& model, const LoopSpec& weld) {
  for (const int j : joints_to(model, weld.link_b)) {
    if (model.joints[j].type != JointType::kFree) continue;
    replace_free_joint(model, j);
    break;
  }
  for (const int j : joints_to(model, weld.link_b)) {
    const JointSpec& joint = model.joints[j];
    const auto drives_it = [&](const ActuatorSpec& a) {
      return a.terms.front().joint == joint.name;
    };
    if (!joint.has_axis() || std::ranges::any_of(model.actuators, drives_it)) continue;
    model.actuators.push_back(
        {.name = weld.link_a, .source = weld.source, .terms = {{joint.name}}, .by_mocap = true});
  }
  model.notes.push_back(
      fmt::format("mocap body {} drags {}, so the joints above that are commanded",
                  quote(weld.link_a), quote(weld.link_b)));
}

/// Returns whether link b was free, and is now link a's child.
bool adopt(Description& model, const LoopSpec& loop) {
  const auto joint = std::ranges::find(model.joints, loop.link_b, &JointSpec::child);
  if (joint == model.joints.end() || joint->type != JointType::kFree ||
      links_below(model, loop.link_b).contains(loop.link_a)) {
    return false;
  }
  const JointSpec whole{.name = loop.link_b + "_pivot",
                        .source = loop.source,
                        .parent = loop.link_a,
                        .child = loop.link_b,
                        .X_PJ = loop.X_AF,
                        .X_JC = inverse(loop.X_BF)};
  model.joints.erase(joint);
  std::vector<JointSpec> parts;
  if (loop.kind != LoopSpec::Kind::kWeld) parts = ball_joint_parts(whole);
  if (loop.kind == LoopSpec::Kind::kHinge) parts.erase(parts.begin(), parts.end() - 1);
  model.add_joints(whole, parts);
  model.notes.push_back(fmt::format("free body {} is {} to {}", quote(loop.link_b),
                                    parts.empty() ? "welded" : "jointed", quote(loop.link_a)));
  return true;
}

}  // namespace

void resolve_welds(Description& model) {
  if (model.loops.empty()) return;
  walk_tree(model);
  const Names links = link_names(model);
  std::vector<LoopSpec> closed;
  for (LoopSpec loop : std::exchange(model.loops, {})) {
    for (const std::string& name : {loop.link_a, loop.link_b}) {
      if (std::ranges::count(model.links, name, &LinkSpec::name) > 0) continue;
      throw InputError(loop.source, "no link is named " + quote(name), suggest(name, links));
    }
    if (is_on_mocap(model, loop.link_b)) loop.reverse();
    if (is_on_mocap(model, loop.link_a)) {
      drive_by_handle(model, loop);
      continue;
    }
    if (adopt(model, loop)) continue;
    loop.reverse();
    if (!adopt(model, loop)) closed.push_back(std::move(loop));
  }
  model.loops = std::move(closed);
}

}  // namespace dexplan
