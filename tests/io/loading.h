// What the tests of scenes and model files share.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

#include "io/scene/scene_file.h"
#include "io/scene/visuals.h"
#include "io/scratch_folder.h"
#include "model/placement.h"
#include "task/scene_data.h"

namespace dexplan {

inline constexpr const char* kModels = "tests/data/models";

inline Scene scene_of(const std::string& yaml) { return parse_scene(yaml, kModels); }
inline const Model& model_of(const Scene& scene) { return *scene.data().model; }

inline bool has_text(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

inline bool has_note(const Scene& scene, std::string_view part) {
  return std::ranges::any_of(scene.notes(), [&](const auto& note) { return has_text(note, part); });
}

/// The message of the InputError that `load` throws, or a text that no test looks for.
inline std::string refusal(const std::function<void()>& load) {
  try {
    load();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

inline const Link& link_named(const Scene& scene, const std::string& name) {
  const auto& links = model_of(scene).links;
  return links.at(std::ranges::find(links, name, &Link::name) - links.begin());
}

inline const Dof& dof_named(const Scene& scene, const std::string& name) {
  const auto& names = scene.displacements();
  return model_of(scene).dofs.at(std::ranges::find(names, name) - names.begin());
}

inline const Actuator& actuator_named(const Scene& scene, const std::string& name) {
  const auto& names = scene.commands();
  return model_of(scene).actuation.actuators.at(std::ranges::find(names, name) - names.begin());
}

/// At the start.
inline Pose link_pose(const Scene& scene, const std::string& name) {
  Placement placement(model_of(scene));
  placement.set(scene.data().task.start);
  return placement.X_WB()[link_named(scene, name).body] * link_named(scene, name).X_BL;
}

inline bool are_paired(const Scene& scene, const std::string& a, const std::string& b) {
  const Model& model = model_of(scene);
  const auto name = [&](int geom) { return model.links[model.geoms[geom].link].name; };
  return std::ranges::any_of(model.pairs, [&](const GeomPair& pair) {
    return (name(pair.a) == a && name(pair.b) == b) || (name(pair.a) == b && name(pair.b) == a);
  });
}

}  // namespace dexplan
