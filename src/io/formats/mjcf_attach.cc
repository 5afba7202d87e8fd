// MJCF's <attach>: another file, read by its own settings and defaults, within a body of this one.
#include <fmt/core.h>

#include <algorithm>

#include "io/formats/compose.h"
#include "io/formats/mjcf_copies.h"
#include "io/formats/mjcf_sections.h"

namespace dexplan {
namespace {

std::filesystem::path attached_file(const Xml& attach, const MjcfDocument& document,
                                    Resources& resources) {
  if (!attach.has("model")) {
    attach.fail("an <attach> that copies a part of its own file is not read",
                "move that part to a file of its own, and name it as a <model> asset");
  }
  Names known;
  const std::string& name = attach.get("model");
  for (const bool named : {true, false}) {
    for (const Xml* asset : document.section("asset")) {
      if (asset->name != "model" || asset->has("name") != named) continue;
      if (named && known.emplace_back(asset->get("name")) != name) continue;
      auto path = resources.locate(asset->get("file"),
                                   {folder_of(document.root()), folder_of(*asset)}, asset->source);
      if (named ||
          known.emplace_back(resources.xml(path).get_or("model", "MuJoCo Model")) == name) {
        return path;
      }
    }
  }
  attach.fail("no <model> asset is named " + quote(name), suggest(name, known));
}

MjcfModel read_attached(const Xml& attach, const MjcfDocument& document, Resources& resources) {
  const auto path = attached_file(attach, document, resources);
  const Resources::Inclusion inclusion(resources, path, attach.source);
  Xml root = resources.xml(path);
  if (root.name != "mujoco") {
    attach.fail("attaching a file that is not MJCF is not read",
                "make it a model of the scene, with `attach:`");
  }
  MjcfDocument inner(std::move(root), resources);
  if (attach.get_or("body", "world") == "world" && !attach.has("frame")) {
    return read_mjcf_model(inner, resources);
  }
  // A keyframe lists the joints of the whole file.
  std::vector<Keyframe> keyframes;
  if (inner.root()["keyframe"]) keyframes = read_mjcf_model(inner, resources).description.keyframes;
  inner.keep_only(attach);
  MjcfModel part = read_mjcf_model(inner, resources);
  part.description.keyframes = std::move(keyframes);
  return part;
}

}  // namespace

void attach_mjcf(const Xml& attach, const std::string& link, const Pose& X_LF,
                 const MjcfDocument& document, Resources& resources, MjcfModel& model) {
  auto [inner, tree] = read_attached(attach, document, resources);
  const Renaming rename = [&](const std::string& name) {
    return attach.get_or("prefix", "") + name + attach.get_or("suffix", "");
  };
  Description& outer = model.description;
  // The other file's world becomes a link here, which has that name only if it is asked for.
  const bool asked = attach.get_or("body", "") == "world";
  const std::string mount =
      asked ? rename("world") : fmt::format("({} {})", rename("world"), outer.links.size());
  const Renaming rename_link = [&](const std::string& name) {
    return name == "world" ? mount : rename(name);
  };
  if (asked) inner.links.front().made_up = false;
  const std::size_t first = outer.joints.size();
  outer.joints.push_back({.source = attach.source, .parent = link, .child = mount, .X_PJ = X_LF});
  add_description(outer, std::move(inner), rename_link, rename);
  for (JointSpec& joint : std::span(outer.joints).subspan(first)) {
    if (joint.type != JointType::kFree || joint.parent != mount) continue;
    joint.parent = link;
    joint.X_PJ = X_LF * joint.X_PJ;
  }
  for (const auto& [name, type, child, range] : tree.joints) {
    model.tree.joints.push_back({rename(name), type, rename_link(child), range});
  }
  for (const auto& [name, source, holder, X_LS] : tree.sites) {
    model.tree.sites.push_back({rename(name), source, rename_link(holder), X_LS});
  }
}

}  // namespace dexplan
