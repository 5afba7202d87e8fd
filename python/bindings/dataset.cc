// What dexplan.dataset needs of the library. None of it is part of the API.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "base/files.h"
#include "base/limits.h"
#include "base/spans.h"
#include "bindings.h"
#include "compile/compile.h"
#include "compile/task.h"
#include "dynamics/step.h"
#include "io/ranges_file.h"
#include "io/scene/pack.h"
#include "io/scene/scene_file.h"

namespace dexplan::python {
namespace {

using AnyByName = nb::typed<nb::dict, nb::str, nb::any>;

/// The tasks of one dataset.
struct Episodes {
  Scene scene;
  EpisodeRanges ranges;
  std::string text;  ///< Of the file that has the ranges.
};

void make_episodes(Episodes* self, const Scene& scene,
                   const std::optional<std::filesystem::path>& file) {
  new (self) Episodes{scene, load_episode_ranges(scene, file.value_or("")),
                      file ? read_text(*file, kMaxSceneBytes) : scene.data().spec->origin.text};
}

/// Whatever decides the draws and the plans, beside the seed and the search's options.
AnyByName episode_settings(const Episodes& self) {
  const SceneData& data = self.scene.data();
  const Model& model = *data.model;
  const auto name = [&](int v) {
    return model.instances[model.dofs[v].instance].name + "." + workspace_key(model, v);
  };
  const auto ends = [](const Range& range) { return std::vector{range.lower, range.upper}; };
  std::map<std::string, std::vector<double>> ranges;
  std::map<std::string, std::vector<double>> workspace;
  for (const auto& [key, pose] :
       {std::pair{"start.", &self.ranges.start}, {"goal.", &self.ranges.goal}}) {
    for (const auto& [v, range] : pose->ranges) ranges[key + name(v)] = ends(range);
    for (const auto& [object, turns] : pose->turns)
      ranges[key + object + ".symmetry"] = {0, turns.size() - 1.0};
  }
  for (const auto& [factor, range] : self.ranges.factors) ranges[factor] = ends(range);
  for (const auto& [v, range] : data.given_workspace) workspace[name(v)] = ends(range);
  AnyByName settings;
  settings["fingerprint"] = data.fingerprint;
  settings["start"] = data.task.start;
  settings["goal"] = self.scene.goal();
  settings["tolerance"] =
      std::vector{data.task.goal.tolerance.position, data.task.goal.tolerance.angle};
  settings["workspace"] = workspace;
  settings["ranges"] = ranges;
  return settings;
}

/// The scene of a recorded episode. Its start has been settled already.
Scene restore_episode(const Episodes& self, const NamedValues& factors,
                      const std::vector<double>& start, const NamedValues& goal) {
  SceneData data = with_factors(self.scene, factors).data();
  if (start.size() != data.task.start.size()) throw nb::value_error("the start has another size");
  data.task.start = start;
  return Scene(std::make_shared<const SceneData>(std::move(data))).with_goal(goal);
}

/// One row for each loaded contact in the step from each row of q under that of u: the step's row,
/// the two links, and the point, the normal and the force.
Matrix loaded_contacts(const Scene& scene, const Matrix& q, const Matrix& u) {
  constexpr double kLoaded = 1e-4;  // [N]
  constexpr int kColumns = 12;
  const Model& model = *scene.data().model;
  if (q.rows() != u.rows() || q.cols() != model.nq() || u.cols() != model.nu()) {
    throw nb::value_error("q and u do not fit the scene");
  }
  Step step(model);
  cone::Solver solver;
  std::vector<double> values;
  for (Eigen::Index row = 0; row < q.rows(); ++row) {
    step.place(as_span(q.row(row)));
    if (step.solve(as_span(u.row(row)), solver) != StepStatus::kSolved) continue;
    for (int c = 0; c < std::ssize(step.contacts()); ++c) {
      const Contact& contact = step.contacts()[c];
      const Vec3 force = step.force(c);
      if (norm(force) <= kLoaded) continue;
      const auto [a, b] = model.pairs[contact.pair].geoms();
      values.insert(values.end(), {static_cast<double>(row), 1.0 * model.geoms[a].link,
                                   1.0 * model.geoms[b].link});
      for (const Vec3& v : {contact.point, contact.normal, force}) {
        values.insert(values.end(), {v.x, v.y, v.z});
      }
    }
  }
  return Eigen::Map<const Matrix>(values.data(), std::ssize(values) / kColumns, kColumns);
}

Names factor_names(const Episodes& self) {
  Names names;
  for (const auto& [name, range] : self.ranges.factors) names.push_back(name);
  return names;
}

Names link_names(const Episodes& self) {
  Names names;
  for (const Link& link : self.scene.data().model->links) names.push_back(link.name);
  return names;
}

}  // namespace

void bind_dataset(nb::module_& module) {
  module.attr("newest_format") = kNewestSceneFormat;
  module.def(
      "scene_format", [](const Scene& scene) { return scene.data().format; }, "scene"_a,
      "The format that a scene was read in. No part of the API.");
  module.def("in_format", &in_format, "scene"_a, "format"_a, ReleaseGil(),
             "A scene that states no format, as read in this one. No part of the API.");
  module.def(
      "load_scene_in_format",
      [](const std::filesystem::path& path, int format) {
        return load_scene_with(path, {.format = format});
      },
      "path_or_name"_a, "format"_a, ReleaseGil(), "Likewise, from its file. No part of the API.");

  using State = std::pair<nb::bytes, std::string>;
  nb::class_<Episodes>(module, "Episodes", "The tasks of one dataset. No part of the API.")
      .def("__init__", &make_episodes, "scene"_a, "ranges"_a.none())
      .def_ro("scene", &Episodes::scene)
      .def_prop_ro("has_section", [](const Episodes& self) { return self.ranges.given; })
      .def_prop_ro("settings", &episode_settings)
      .def_prop_ro("goal_names",
                   [](const Episodes& self) { return goal_names(self.scene, self.ranges); })
      .def_prop_ro("factor_names", &factor_names)
      .def_prop_ro("link_names", &link_names)
      .def(
          "draw",
          [](const Episodes& self, std::uint64_t seed, std::uint64_t index) {
            const Episode drawn = draw_episode(self.scene, self.ranges, Random(seed, index));
            return std::tuple(drawn.scene, drawn.factors, drawn.seed, drawn.refusal);
          },
          "seed"_a, "index"_a)
      .def("restore", &restore_episode, "factors"_a, "start"_a, "goal"_a)
      .def_static("loaded_contacts", &loaded_contacts, "scene"_a, "q"_a, "u"_a)
      .def("__getstate__",
           [](const Episodes& self) {
             const std::string bytes = pack_scene(self.scene);
             return State(nb::bytes(bytes.data(), bytes.size()), self.text);
           })
      .def("__setstate__", [](Episodes& self, const State& state) {
        const auto& [bytes, text] = state;
        const Scene scene = unpack_scene({bytes.c_str(), bytes.size()});
        new (&self) Episodes{
            scene, read_episode_ranges(parse_yaml(text, "")["dataset"], scene.data()), text};
      });
}

}  // namespace dexplan::python
