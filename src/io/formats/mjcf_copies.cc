#include "io/formats/mjcf_copies.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/budget.h"
#include "base/limits.h"
#include "geometry/rotation.h"
#include "io/formats/vocabulary.h"

namespace dexplan {
namespace {

/// Kinds and names. Each kind has names of its own.
using NamedParts = std::set<std::pair<std::string, std::string>>;

void collect_names(const Xml& element, NamedParts& parts) {
  if (element.has("name")) {
    parts.emplace(element.name == "freejoint" ? "joint" : element.name, element.get("name"));
  }
  for (const Xml& child : element.children) collect_names(child, parts);
}

bool is_reference(const Xml::Attribute& attribute, const NamedParts& parts) {
  constexpr std::array<std::pair<const char*, const char*>, 5> kKinds{
      {{"joint", "joint joint1 joint2 jointinparent"},
       {"body", "body body1 body2"},
       {"geom", "geom geom1 geom2"},
       {"site", "site site1 site2 refsite sidesite cranksite slidersite"},
       {"tendon", "tendon tendon1 tendon2"}}};
  return std::ranges::any_of(kKinds, [&](const auto& kind) {
    return has_word(kind.second, attribute.name) && parts.contains({kind.first, attribute.value});
  });
}

bool refers_to(const Xml& element, const NamedParts& parts) {
  return std::ranges::any_of(
             element.attributes,
             [&](const auto& attribute) { return is_reference(attribute, parts); }) ||
         std::ranges::any_of(element.children,
                             [&](const Xml& child) { return refers_to(child, parts); });
}

/// Puts replace(element) in the place of each tendon, equality, actuator or contact that refers to
/// the parts. Such a tendon becomes one of them.
template <class Replace>
void replace_references(Xml& root, NamedParts& parts, const Replace& replace) {
  for (const std::string_view tag : {"tendon", "equality", "actuator", "contact"}) {
    for (Xml& section : root.children) {
      if (section.name != tag) continue;
      check_budget();
      for (Xml& element : std::exchange(section.children, {})) {
        if (!refers_to(element, parts)) {
          section.children.push_back(std::move(element));
          continue;
        }
        if (tag == "tendon" && element.has("name")) parts.emplace(tag, element.get("name"));
        std::ranges::move(replace(element), std::back_inserter(section.children));
      }
    }
  }
}

class Replicator {
 public:
  Replicator(Xml& root, const MjcfDocument& document) : root_(root), document_(document) {}

  /// The innermost go first, so their numbers come first in a name.
  void expand_within(Xml& parent) {
    for (Xml& child : parent.children) {
      expand_within(child);
      if (child.name == "replicate") child = expand(child);
    }
  }

 private:
  Xml expand(const Xml& replicate) {
    const double count = replicate.number("count");
    if (count < 1 || count > kMaxShapes || count != std::floor(count)) {
      replicate.fail(fmt::format("<replicate> has a count of {}", count),
                     fmt::format("use a whole number from 1 to {}", kMaxShapes));
    }
    NamedParts parts;
    collect_names(replicate, parts);
    const std::size_t digits = std::to_string(static_cast<int>(count)).size();
    const auto copies = [&](const Xml& element) {
      std::vector<Xml> all;
      for (int i = 0; i < count; ++i) {
        add_suffix(all.emplace_back(element), parts,
                   fmt::format("{}{:0{}}", replicate.get_or("sep", ""), i, digits));
      }
      return all;
    };
    Xml frames{.name = "frame", .children = copies(replicate), .source = replicate.source};
    place(frames.children, replicate);
    replace_references(root_, parts, copies);
    return frames;
  }

  /// Copy i turns by i times the angles, and lies at the offset from the one before, in its frame.
  void place(std::vector<Xml>& frames, const Xml& replicate) const {
    const Vec3 angles = replicate.vec3_or("euler", {});
    const auto text = [](const Vec3& v) { return fmt::format("{} {} {}", v.x, v.y, v.z); };
    Vec3 position;
    for (double i = 0; Xml & frame : frames) {
      frame.name = "frame";
      frame.set("pos", text(position));
      frame.set("euler", text(i++ * angles));
      position = document_.pose(frame) * replicate.vec3_or("offset", {});
    }
  }

  void add_suffix(Xml& element, const NamedParts& parts, const std::string& suffix) {
    if (element.name == "attach") {
      element.set("suffix", element.get_or("suffix", "") + suffix);
    }
    for (Xml::Attribute& attribute : element.attributes) {
      const bool own = attribute.name == "name" && !attribute.value.empty();
      if (own || (element.name != "attach" && is_reference(attribute, parts))) {
        attribute.value += suffix;
      }
      bytes_ += sizeof(attribute) + attribute.name.size() + attribute.value.size();
    }
    bytes_ += sizeof(element) + element.name.size() + element.text.size();
    if (bytes_ > 4 * kMaxModelBytes) {
      element.fail(fmt::format("the copies that <replicate> makes are over {} MiB",
                               4 * kMaxModelBytes / kMebibyte),
                   "make fewer");
    }
    for (Xml& child : element.children) add_suffix(child, parts, suffix);
  }

  Xml& root_;
  const MjcfDocument& document_;
  std::size_t bytes_ = 0;
};

/// A body or frame, with the class that it inherits written out. Lists the names that it passes.
Xml find_part(const Xml& parent, const std::string& tag, const std::string& name,
              const std::string& inherited, Names& known) {
  for (const Xml& child : parent.children) {
    const std::string own = child.get_or("childclass", inherited);
    if (child.name == tag && child.has("name") && known.emplace_back(child.get("name")) == name) {
      Xml part = child;
      part.set("childclass", own);
      return part;
    }
    if (Xml part = find_part(child, tag, name, own, known)) return part;
  }
  return {};
}

}  // namespace

void expand_replicates(Xml& root, const MjcfDocument& document) {
  Replicator replicator(root, document);
  for (Xml& section : root.children) {
    if (section.name == "worldbody") replicator.expand_within(section);
  }
}

void keep_attached_part(Xml& root, const Xml& attach) {
  const std::string tag = attach.has("body") ? "body" : "frame";
  Xml part;
  Names known;
  NamedParts gone;
  for (const Xml* world : root.all("worldbody")) {
    if (!part) part = find_part(*world, tag, attach.get(tag), "main", known);
    collect_names(*world, gone);
  }
  if (!part) {
    attach.fail(fmt::format("the attached model has no {} named {}", tag, quote(attach.get(tag))),
                suggest(attach.get(tag), known));
  }
  NamedParts kept;
  collect_names(part, kept);
  for (const auto& name : kept) gone.erase(name);
  replace_references(root, gone, [](const Xml&) { return std::vector<Xml>{}; });
  std::erase_if(root.children,
                [](const Xml& section) { return has_word("worldbody keyframe", section.name); });
  root.children.push_back({.name = "worldbody", .children = {part}, .source = part.source});
}

}  // namespace dexplan
