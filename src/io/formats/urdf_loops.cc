// The extensions by which a URDF file closes a chain.
#include <fmt/core.h>

#include <algorithm>

#include "geometry/rotation.h"
#include "io/formats/readers.h"
#include "io/formats/sdformat_frames.h"

namespace dexplan {
namespace {

LoopSpec::Kind loop_kind(const Xml& joint) {
  const std::string type = joint.get_or("type", "continuous");
  if (type == "revolute" || type == "continuous") return LoopSpec::Kind::kHinge;
  if (type == "ball" || type == "spherical") return LoopSpec::Kind::kBall;
  if (type == "fixed") return LoopSpec::Kind::kWeld;
  joint.fail(fmt::format("a joint of type {} that closes a chain is not read", quote(type)),
             "close the chain at a revolute, ball or fixed joint");
}

/// Adds a loop whose hinge, if it has one, is this axis of its frame.
void add_urdf_loop(LoopSpec loop, const Vec3& axis, Description& model) {
  if (loop.kind == LoopSpec::Kind::kHinge) {
    if (norm(axis) < 1e-9) {
      throw InputError(loop.source, "the joint has a zero axis", "give it one such as 0 0 1");
    }
    const auto [x, y] = tangents(normalized(axis));
    loop.X_AF.R = loop.X_AF.R * Mat3{x, y, normalized(axis)};
    loop.X_BF.R = loop.X_BF.R * Mat3{x, y, normalized(axis)};
  }
  model.exclude({loop.link_a}, {loop.link_b}, loop.source);
  model.loops.push_back(std::move(loop));
}

void read_loop_joint(const Xml& joint, Description& model) {
  std::vector<const Xml*> ends = joint.all("link1");
  if (joint["link2"]) ends.push_back(&joint["link2"]);
  if (ends.size() != 2) {
    joint.fail("a <loop_joint> without a <link1> and a <link2> is not read",
               "write each end as <link1 link=\"NAME\" xyz=\"0 0 0\"/>");
  }
  const auto frame = [](const Xml* end) {
    return Pose{from_rpy(end->vec3_or("rpy", {})), end->vec3_or("xyz", {})};
  };
  add_urdf_loop({loop_kind(joint), joint.source, ends[0]->get("link"), ends[1]->get("link"),
                 frame(ends[0]), frame(ends[1])},
                joint["axis"].vec3_or("xyz", {1, 0, 0}), model);
}

/// It is in SDFormat: posed in its child, and closed where the other joints are at zero.
void read_gazebo_joint(const Xml& joint, Description& model) {
  const std::vector<Pose> X_RL = link_poses(model);
  const auto pose_of = [&](const Xml& link) {
    const auto found = std::ranges::find(model.links, link.get(), &LinkSpec::name);
    if (found != model.links.end()) return X_RL[found - model.links.begin()];
    link.fail("no link is named " + quote(link.get()), suggest(link.get(), link_names(model)));
  };
  const Xml& parent = joint.need("parent");
  const Xml& child = joint.need("child");
  const Pose X_CJ = sdformat_pose(joint["pose"]);
  const Pose X_RJ = pose_of(child) * X_CJ;
  Vec3 axis = joint["axis"]["xyz"].vec3_or("", {0, 0, 1});
  if (joint["axis"]["use_parent_model_frame"].boolean_or("", false)) {
    axis = transpose_times(X_RJ.R, axis);
  }
  if (joint["axis"]["limit"]) model.ignored.insert("the limits of joints within <gazebo>");
  add_urdf_loop({loop_kind(joint), joint.source, parent.get(), child.get(),
                 inverse(pose_of(parent)) * X_RJ, X_CJ},
                axis, model);
}

}  // namespace

void read_urdf_loops(const Xml& robot, Description& description) {
  for (const Xml* joint : robot.all("loop_joint")) read_loop_joint(*joint, description);
  for (const Xml* gazebo : robot.all("gazebo")) {
    for (const Xml* joint : gazebo->all("joint")) read_gazebo_joint(*joint, description);
  }
}

}  // namespace dexplan
