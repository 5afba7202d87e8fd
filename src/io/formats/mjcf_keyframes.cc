// MJCF's keyframes: the joint positions of each.
#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "geometry/position_limit.h"
#include "geometry/rotation.h"
#include "io/formats/mjcf_sections.h"

namespace dexplan {
namespace {

std::size_t qpos_width(const MjcfTree::Joint& joint) {
  if (joint.type == "free") return 7;
  return joint.type == "ball" ? 4 : 1;
}

Mat3 key_rotation(std::span<const double> q) {
  const Quaternion turn{q[0], {q[1], q[2], q[3]}};
  return std::abs(turn.w) + norm(turn.v) < 1e-12 ? Mat3{} : to_matrix(turn);
}

/// The numbers of a joint in the pose in which the file draws it.
std::vector<double> drawn_numbers(const MjcfTree::Joint& joint, const Description& model) {
  if (joint.type == "ball") return {1, 0, 0, 0};
  if (joint.type != "free") {
    return {std::ranges::find(model.joints, joint.name, &JointSpec::name)->reference};
  }
  const Pose& X = std::ranges::find(model.joints, joint.link, &JointSpec::child)->X_PJ;
  const Quaternion q = to_quaternion(X.R);
  return {X.p.x, X.p.y, X.p.z, q.w, q.v.x, q.v.y, q.v.z};
}

void set_key_joint(const MjcfTree::Joint& joint, std::span<const double> q, Keyframe& key) {
  if (joint.type == "free") {
    key.free_links[joint.link] = {key_rotation(q.subspan(3)), {q[0], q[1], q[2]}};
    check_position(key.free_links[joint.link].p, "a keyframe", key.source);
  } else if (joint.type == "ball") {
    // The hinges turn about x, y and z in a row, which roll, pitch and yaw undo.
    const Vec3 back = to_rpy(transpose(key_rotation(q)));
    for (int i = 0; i < 3; ++i) key.joints[joint.name + "_r" + "xyz"[i]] = -back[i];
  } else {
    key.joints[joint.name] = q[0];
  }
}

}  // namespace

void read_mjcf_keyframes(const MjcfDocument& document, const MjcfTree& tree, Description& model) {
  const std::vector<const Xml*> keys = document.section("keyframe");
  if (keys.empty()) return;
  std::vector<double> drawn;
  for (const MjcfTree::Joint& joint : tree.joints) {
    std::ranges::copy(drawn_numbers(joint, model), std::back_inserter(drawn));
  }
  constexpr std::size_t kMostNumbers = 1'000'000;
  if (keys.size() * drawn.size() > kMostNumbers) {
    keys.back()->fail(fmt::format("the keyframes hold over {} positions", kMostNumbers),
                      "keep only the keyframes that you need");
  }
  std::vector<Keyframe> own;
  for (const Xml* element : keys) {
    Keyframe key{.name = element->get_or("name", std::to_string(own.size())),
                 .source = element->source};
    std::vector<double> qpos = drawn;
    if (element->has("qpos")) {
      std::ranges::copy(element->numbers("qpos", 0, drawn.size()), qpos.begin());
    }
    for (std::span<const double> rest = qpos; const MjcfTree::Joint& joint : tree.joints) {
      set_key_joint(joint, rest, key);
      rest = rest.subspan(qpos_width(joint));
    }
    own.push_back(std::move(key));
  }
  model.keyframes.insert(model.keyframes.begin(), own.begin(), own.end());
}

}  // namespace dexplan
