// SDFormat 1.4 to 1.11: a model or a world, with frames, nested models, includes and Drake's
// extensions.
#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "io/formats/compose.h"
#include "io/formats/readers.h"
#include "io/formats/sdformat_frames.h"
#include "io/formats/sdformat_parts.h"
#include "io/formats/vocabulary.h"

namespace dexplan {
namespace {

constexpr const char* kSdfWorld = "world";

/// A model in a form that can be merged into another: its links are placed by the graph, and each
/// joint by X_JC alone. A joint's parent may be the world.
struct FlatModel {
  Description parts;
  FrameGraph graph;
  std::set<std::string> named_frames;  ///< Those of <frame> elements.
  std::set<std::string> loose;         ///< Links that are free unless a joint holds them.
  std::set<std::string> settled;       ///< Joints of included files that say which have actuators.
};

/// From a file of another format.
FlatModel flatten(Description model) {
  FlatModel flat;
  const std::vector<Pose> X_ML = link_poses(model);
  for (std::size_t l = 0; l < X_ML.size(); ++l) {
    const LinkSpec& link = model.links[l];
    flat.graph.add(link.name, {"", X_ML[l], link.name, link.source});
  }
  for (const JointSpec& joint : model.joints) {
    if (joint.name.empty()) continue;
    if (!model.actuators.empty()) flat.settled.insert(joint.name);
    flat.graph.add(joint.name, {joint.child, inverse(joint.X_JC), joint.child, joint.source});
  }
  const std::string root = model.links[walk_tree(model).front().child].name;
  flat.graph.add(FrameGraph::kModel, {"", {}, root, model.source});
  flat.parts = std::move(model);
  return flat;
}

/// Adds another model's parts, with `prefix` before each name, and its frame as `origin`.
void merge(FlatModel& model, FlatModel other, const std::string& prefix, const std::string& origin,
           FrameGraph::Frame placement) {
  const bool own_world = std::ranges::count(other.parts.links, kSdfWorld, &LinkSpec::name) > 0;
  const auto scoped = [&](const std::string& name) {
    if (name.empty() || name == FrameGraph::kModel) return origin;
    return name == kSdfWorld && !own_world ? name : prefix + name;
  };
  placement.attached_to = scoped(other.graph.link(FrameGraph::kModel, placement.source));
  model.graph.add(origin, placement);
  if (!prefix.empty()) model.graph.add(prefix + FrameGraph::kModel, placement);
  for (const auto& [name, frame] : other.graph.frames()) {
    model.graph.add(scoped(name), {scoped(frame.relative_to), frame.X_RF, scoped(frame.attached_to),
                                   frame.source});
  }
  add_description(model.parts, std::move(other.parts), scoped,
                  [&](const std::string& name) { return prefix + name; });
  for (const std::string& name : other.named_frames) model.named_frames.insert(scoped(name));
  for (const std::string& name : other.settled) model.settled.insert(prefix + name);
}

/// An included file's actuators leave the joints of the rest of a model driven.
void drive_other_joints(FlatModel& model) {
  if (model.parts.actuators.empty()) return;
  for (const JointSpec& joint : model.parts.joints) {
    if (!joint.has_axis() || joint.mimic || joint.passive) continue;
    if (!model.settled.insert(joint.name).second) continue;
    model.parts.actuators.push_back(
        {.name = joint.name, .source = joint.source, .terms = {{joint.name}}});
  }
}

FlatModel read_flat(const Xml& element, const SdformatFile& file);

SdformatFile sdformat_file(const Xml& sdf, Resources& resources) {
  const std::string version = sdf.get_or("version", "");
  return {resources, is_drake_file(sdf), version == "1.3" || version == "1.4"};
}

/// Places a nested or included model by the <pose> of `element`, or failing that its own.
void add_inner(FlatModel& model, FlatModel inner, const Xml& element, const Xml& own, bool world) {
  const Xml& posed = element["pose"] ? element : own;
  const std::string anchor =
      element["placement_frame"].get_or("", posed.get_or("placement_frame", FrameGraph::kModel));
  const Pose X_RM =
      sdformat_pose(posed["pose"]) * inverse(inner.graph.pose(anchor, element.source));
  const std::string name = element["name"].get_or("", own.get_or("name", "model"));
  const bool merged = element.boolean_or("merge", false);
  const std::string origin = merged ? fmt::format("({} origin)", name) : name;
  const bool is_static = element["static"].boolean_or("", own["static"].boolean_or("", false));
  merge(model, std::move(inner), merged ? "" : name + "::", origin,
        {pose_frame(element, ""), X_RM, "", element.source});
  if (world && !is_static) model.loose.insert(model.graph.link(origin, element.source));
  model.graph.add(FrameGraph::kModel, {"", {}, origin, element.source});
}

void add_include(FlatModel& model, const Xml& include, Resources& resources, bool world) {
  const Xml& uri = include.need("uri");
  const auto path =
      model_file(resources.locate(uri.get(), {folder_of(uri)}, uri.source), resources, uri.source);
  const Resources::Inclusion inclusion(resources, path, uri.source);
  const Xml root = resources.xml(path);
  if (root.name != "sdf") {
    add_inner(model, flatten(read_model(root, resources)), include, root, world);
  } else if (!root["light"]) {
    const Xml& own = root.need("model");
    audit(root, sdformat_vocabulary(), model.parts);
    add_inner(model, read_flat(own, sdformat_file(root, resources)), include, own, world);
  }
}

/// Names the frames that a model or world declares itself.
void add_frames(FlatModel& model, const Xml& element) {
  const auto add = [&](const Xml& e, const std::string& relative_to, const std::string& attached) {
    model.graph.add(e.get("name"),
                    {pose_frame(e, relative_to), sdformat_pose(e["pose"]), attached, e.source});
  };
  for (const Xml* link : element.all("link")) add(*link, "", link->get("name"));
  for (const Xml* frame : element.all("frame")) {
    const std::string attached = frame->get_or("attached_to", FrameGraph::kModel);
    if (!model.graph.frames().contains(frame->get("name"))) {
      model.named_frames.insert(frame->get("name"));
    }
    add(*frame, attached, attached);
  }
  for (const Xml* joint : element.all("joint")) {
    add(*joint, joint->need("child").get(), joint->need("child").get());
  }
  model.graph.add(kSdfWorld, {"", {}, kSdfWorld, element.source});
  std::string canonical = element.name == "world" ? kSdfWorld : element["link"].get_or("name", "");
  canonical = element.get_or("canonical_link", canonical);
  if (!canonical.empty()) model.graph.add(FrameGraph::kModel, {"", {}, canonical, element.source});
}

FlatModel read_flat(const Xml& element, const SdformatFile& file) {
  FlatModel model{.parts = {.source = element.source}};
  const bool world = element.name == "world";
  add_frames(model, element);
  for (const Xml& child : element.children) {
    if (child.name == "model") add_inner(model, read_flat(child, file), child, child, world);
    if (child.name == "include") add_include(model, child, file.resources, world);
  }
  model.graph.add(FrameGraph::kModel, {"", {}, kSdfWorld, element.source});
  if (model.graph.frames().size() > 4UL * kMaxLinks) {
    element.fail(fmt::format("the model has over {} frames", 4 * kMaxLinks), "make it smaller");
  }
  for (const Xml& child : element.children) {
    if (child.name == "link") read_sdformat_link(child, model.graph, file, model.parts);
    if (child.name == "joint" || child.name == "drake:joint") {
      read_sdformat_joint(child, model.graph, file, model.parts);
    }
  }
  read_drake_model_tags(element, model.parts);
  if (!world) drive_other_joints(model);
  if (element["static"].boolean_or("", false) && !joint_names(model.parts).empty()) {
    model.parts.ignored.insert("<static> in a model with joints (lock them in the scene)");
  }
  return model;
}

/// Hangs every link from one root, in which the model's frame is at X_WM.
Description to_tree(FlatModel model, const Pose& X_WM) {
  Description& tree = model.parts;
  const FrameGraph& graph = model.graph;
  const auto X_WF = [&](const std::string& name) { return X_WM * graph.pose(name, tree.source); };
  const bool own_world = std::ranges::count(tree.links, kSdfWorld, &LinkSpec::name) > 0;
  const std::string root = own_world ? "(world)" : kSdfWorld;
  const auto X_PW = [&](const std::string& link) {
    return link == root ? Pose{} : inverse(X_WF(link));
  };
  for (JointSpec& joint : tree.joints) {
    joint.X_PJ = X_PW(joint.parent) * X_WF(joint.child) * inverse(joint.X_JC);
  }
  cut_loops(tree, root);
  std::set<std::string> held;
  for (const JointSpec& joint : tree.joints) held.insert(joint.child);
  Names welded;
  for (const LinkSpec& link : tree.links) {
    if (held.contains(link.name)) continue;
    const bool loose = model.loose.contains(link.name);
    if (!loose) welded.push_back(link.name);
    tree.joints.push_back({.source = link.source,
                           .type = loose ? JointType::kFree : JointType::kFixed,
                           .parent = root,
                           .child = link.name,
                           .X_PJ = X_WF(link.name)});
  }
  if (welded.size() > 1) {
    tree.notes.push_back("no joint connects these links, so they are welded: " + join(welded));
  }
  if (tree.links.empty()) throw InputError(tree.source, "the model has no links", "add one");
  tree.add_link({.name = root, .source = tree.source, .made_up = true});
  for (const std::string& frame : model.named_frames) {
    const std::string link = graph.link(frame, tree.source);
    tree.add_frame(frame, link, X_PW(link) * X_WF(frame), graph.frames().at(frame).source);
  }
  return std::move(tree);
}

}  // namespace

Description read_sdformat(const Xml& sdf, Resources& resources) {
  const Xml& top = sdf["world"] ? sdf["world"] : sdf.need("model");
  if (sdf.all("model").size() + sdf.all("world").size() > 1) {
    sdf.fail("the file has several models or worlds", "keep one in a file, or nest them");
  }
  Description remarks;
  audit(sdf, sdformat_vocabulary(), remarks);
  FlatModel model = read_flat(top, sdformat_file(sdf, resources));
  add_description(model.parts, std::move(remarks), std::identity(), std::identity());
  const Xml& gravity = top["gravity"] ? top["gravity"] : top["physics"]["gravity"];
  if (gravity && top.name == "world") model.parts.gravity = gravity.vec3();
  const Pose X_MA = model.graph.pose(top.get_or("placement_frame", ""), top.source);
  return to_tree(std::move(model), sdformat_pose(top["pose"]) * inverse(X_MA));
}

}  // namespace dexplan
