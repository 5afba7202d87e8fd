#include "io/scene/save_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "io/json.h"
#include "io/scene/goal_keys.h"
#include "io/scene/model_keys.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

/// The value under a key, which is added if the map lacks it.
Yaml& yaml_entry(Yaml& map, const std::string& key) {
  map.kind = Yaml::Kind::kMap;
  const auto found = std::ranges::find(map.children, key, &Yaml::key);
  return found != map.children.end() ? *found : map.children.emplace_back(Yaml{.key = key});
}

Yaml yaml_number(const std::string& key, double value) {
  return {.kind = Yaml::Kind::kScalar, .key = key, .scalar = fmt::format("{}", value)};
}

void set_number(Yaml& map, const std::string& key, double value) {
  yaml_entry(map, key) = yaml_number(key, value);
}

std::string yaml_word(const std::string& text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '.' || c == '/' || c == '-' || c == '+';
  };
  const bool plain = !text.empty() && std::ranges::all_of(text, is_plain) &&
                     lower_case(text) != "null" &&
                     (to_number(text) || std::isalnum(static_cast<unsigned char>(text[0])) != 0);
  return plain ? text : quote_json(text);
}

/// Each value goes on its key's line if it fits there.
void write_yaml_block(const Yaml& map, const std::string& indent, std::string& text) {
  constexpr std::size_t kWidth = 100;
  for (const Yaml& value : map.children) {
    const std::string label = indent + yaml_word(value.key) + ":";
    const std::string flow = yaml_flow(value);
    if (value.kind != Yaml::Kind::kMap || value.children.empty() ||
        label.size() + flow.size() < kWidth) {
      text += fmt::format("{} {}\n", label, flow);
    } else {
      text += label + "\n";
      write_yaml_block(value, indent + "  ", text);
    }
  }
}

/// Rewrites a document's paths, so that they lead to the same files from another folder.
class PathMover {
 public:
  PathMover(const SceneOrigin& origin, fs::path to, fs::path held_folder)
      : origin_(origin), to_(std::move(to)), held_folder_(std::move(held_folder)) {
    resources_.set_memory_files(origin.files);
  }

  void move_all(Yaml& document) {
    for (Yaml& section : document.children) {
      if (section.key != "packages") continue;
      for (Yaml& package : section.children) resources_.add_package(package.key, move(package));
    }
    for (Yaml& section : document.children) {
      if (section.key == "world") move_files(section);
      if (section.key != "robots" && section.key != "objects" && section.key != "obstacles")
        continue;
      for (Yaml& model : section.children) move_files(model);
    }
  }

 private:
  void move_files(Yaml& model) {
    for (Yaml& value : model.children) {
      if (value && (value.key == "file" || value.key == "srdf")) move(value);
    }
  }

  /// Returns the file.
  fs::path move(Yaml& value) {
    fs::path file = locate_path(value, origin_.directory, resources_);
    const fs::path normal = file.lexically_normal();
    if (origin_.files && origin_.files->contains(normal.string())) {
      value.scalar = (held_folder_ / normal.lexically_relative(origin_.directory)).string();
    } else if (*file.begin() == kBundledDirectory) {
      value.scalar = "package://dexplan/" + normal.lexically_relative(kBundledDirectory).string();
    } else if (!still_leads_to(value, file)) {
      // A model that is a symbolic link finds its meshes from where the link is.
      value.scalar = (fs::relative(file.parent_path(), to_) / file.filename()).string();
    }
    return file;
  }

  bool still_leads_to(const Yaml& value, const fs::path& file) {
    try {
      std::error_code ignored;
      return fs::equivalent(locate_path(value, to_, resources_), file, ignored);
    } catch (const InputError&) {
      return false;
    }
  }

  const SceneOrigin& origin_;
  fs::path to_;
  fs::path held_folder_;
  Resources resources_;
};

/// A `start` or `goal` section that gives these coordinates.
Yaml pose_section(const std::string& key, const Model& model, const NamedValues& values) {
  Yaml section{.kind = Yaml::Kind::kMap, .key = key};
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    const std::string& coordinate = model.coordinates[dof.iq];
    if (!values.contains(coordinate)) continue;
    const std::string& owner = model.instances[dof.instance].name;
    Yaml& pose = yaml_entry(section, owner);
    if (dof.type != DofType::kFreeRotation) {
      set_number(pose, coordinate.substr(owner.size() + 1), values.at(coordinate));
      continue;
    }
    Yaml& turn = yaml_entry(pose, "quaternion_wxyz");
    turn.kind = Yaml::Kind::kList;
    for (int k = static_cast<int>(turn.children.size()); k < 4; ++k)
      turn.children.push_back(yaml_number("", values.at(model.coordinates[dof.iq + k])));
  }
  return section;
}

Yaml start_section(const SceneData& data) {
  const Model& model = *data.model;
  NamedValues values;
  for (int i = 0; i < model.nq(); ++i) values[model.coordinates[i]] = data.task.start[i];
  Yaml section = pose_section("start", model, values);
  for (const auto& [name, instance, position] : model.locked) {
    const auto& locks = data.spec->models[instance].locks;
    const auto lock = std::ranges::find(locks, name, &ForJoint<std::optional<double>>::joint);
    if (lock != locks.end() && lock->value) continue;
    set_number(yaml_entry(section, model.instances[instance].name), name, position);
  }
  return section;
}

}  // namespace

std::string yaml_flow(const Yaml& value) {
  if (!value) return "null";
  if (value.kind == Yaml::Kind::kScalar) return yaml_word(value.scalar);
  const bool is_map = value.kind == Yaml::Kind::kMap;
  std::string items;
  for (const Yaml& child : value.children) {
    items += fmt::format("{}{}{}", items.empty() ? "" : ", ",
                         is_map ? yaml_word(child.key) + ": " : "", yaml_flow(child));
  }
  return is_map ? "{" + items + "}" : "[" + items + "]";
}

std::string scene_text(const Scene& scene, const fs::path& directory, const fs::path& held_folder) {
  const SceneData& data = scene.data();
  Yaml document = parse_yaml(data.spec->origin.text, data.name);
  PathMover(data.spec->origin, directory, held_folder).move_all(document);
  std::erase_if(document.children, [](const Yaml& value) { return value.key == "format"; });
  document.children.insert(document.children.begin(), yaml_number("format", data.format));
  // What has not been replaced stays as it was written, since that gives it again to the last bit.
  if (data.has_own_start) yaml_entry(document, "start") = start_section(data);
  if (data.has_own_goal) {
    Yaml& goal = yaml_entry(document, "goal");
    goal = data.full_goal ? parse_yaml(goal_text(*data.full_goal), "")
                          : pose_section("goal", *data.model, scene.goal());
    goal.key = "goal";
  }
  Yaml& tolerance = yaml_entry(document, "tolerance");
  set_number(tolerance, "position", data.task.goal.tolerance.position);
  set_number(tolerance, "angle", data.task.goal.tolerance.angle);
  std::string text;
  write_yaml_block(document, "", text);
  return text;
}

}  // namespace dexplan
