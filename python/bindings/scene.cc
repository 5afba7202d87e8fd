#include <fmt/core.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>

#include "arrays.h"
#include "dexplan/save_scene.h"
#include "io/scene/pack.h"
#include "io/scene/scene_file.h"
#include "io/xacro.h"
#include "task/scene_data.h"
#include "task/search_fields.h"

namespace dexplan::python {
namespace {

using FilePath = std::filesystem::path;
using NumbersByName = nb::typed<nb::dict, nb::str, double>;

NumbersByName numbers_by_name(const Names& names, const Vector& values) {
  NumbersByName result;
  for (std::size_t i = 0; i < names.size(); ++i) result[names[i].c_str()] = values.data()[i];
  return result;
}

NumbersByName search_settings(const Scene& scene) {
  NumbersByName settings;
  for (const SearchField& field : search_fields()) {
    std::visit([&](auto member) { settings[field.name] = scene.search_options().*member; },
               field.member);
  }
  return settings;
}

void pass_on(const Names& warnings) {
  for (const std::string& warning : warnings) {
    if (PyErr_WarnFormat(PyExc_UserWarning, 1, "%s", warning.c_str()) != 0)
      throw nb::python_error();
  }
}

/// Reads a scene without the GIL, then passes on its warnings.
Scene read_with_warnings(const std::function<Scene()>& read) {
  Scene scene(nullptr);
  run_until_signal([&] { scene = read(); });
  pass_on(scene.data().warnings);
  return scene;
}

Scene parse_scene_in_memory(const std::string& text,
                            const std::map<std::string, nb::bytes>& contents) {
  const FilePath directory = "/(in memory)";
  auto files = std::make_shared<MemoryFiles>();
  for (const auto& [name, bytes] : contents)
    (*files)[(directory / name).string()].assign(bytes.c_str(), bytes.size());
  return read_with_warnings([&] {
    Resources resources;
    resources.set_memory_files(files);
    return read_scene(text, "", directory, resources);
  });
}

void save_with_warnings(const Scene& scene, const FilePath& path) {
  Names warnings;
  run_until_signal([&] { warnings = save_scene(scene, path); });
  pass_on(warnings);
}

std::string scene_repr(const Scene& scene) {
  std::string models;
  for (const auto& [role, label] :
       {std::pair(Role::kRobot, "robots"), {Role::kObject, "objects"}}) {
    Names names;
    for (const Instance& instance : scene.data().model->instances) {
      if (instance.role == role) names.push_back(instance.name);
    }
    models += fmt::format("{} [{}], ", label, join(names));
  }
  return fmt::format("<Scene{}: {}{} coordinates, {} commands>",
                     scene.name().empty() ? "" : " '" + scene.name() + "'", models,
                     scene.coordinates().size(), scene.commands().size());
}

/// A scene travels whole, so that a process which has none of its files can use it.
nb::bytes scene_state(const Scene& scene) {
  const std::string bytes = pack_scene(scene);
  return nb::bytes(bytes.data(), bytes.size());
}

void restore_scene(Scene& self, const nb::bytes& state) {
  new (&self) Scene(unpack_scene({state.c_str(), state.size()}));
}

Scene scene_with_goal(const Scene& scene, nb::handle goal) {
  if (nb::isinstance<nb::str>(goal)) return scene.with_goal_text(nb::cast<std::string>(goal));
  // A world's joints go by their own names too, which lack their models'.
  const auto is_coordinate = [&](const auto& entry) {
    return entry.first.find('.') != std::string::npos ||
           std::ranges::none_of(scene.data().spec->models, &ModelSpec::in_world);
  };
  if (NamedValues values; nb::try_cast(goal, values) && std::ranges::all_of(values, is_coordinate))
    return scene.with_goal(values);
  return nb::cast<Scene>(nb::module_::import_("dexplan._from_dict").attr("with_goal")(scene, goal));
}

void bind_scene_names(nb::class_<Scene>& type) {
  type.def_prop_ro("coordinates", &Scene::coordinates,
                   "Names of the entries of a configuration: the objects', then the robots'.")
      .def_prop_ro("displacements", &Scene::displacements,
                   "Names of the entries of a displacement. A free base has x y z rx ry rz.")
      .def_prop_ro("commands", &Scene::commands,
                   "Names of the entries of a command, which are the last coordinates.")
      .def(
          "index",
          [](const Scene& scene, const std::string& name) {
            return index_of(name, scene.coordinates());
          },
          "name"_a, "The place of a coordinate in a configuration.")
      .def(
          "configuration",
          [](const Scene& scene, const Values& values) { return to_configuration(scene, values); },
          "values"_a, "A configuration from values by name. Those left out are as at the start.")
      .def(
          "by_name",
          [](const Scene& scene, const Values& q) {
            return numbers_by_name(scene.coordinates(), to_configuration(scene, q));
          },
          "q"_a, "A configuration as a dict from each coordinate's name to its value.");
}

void bind_scene_task(nb::class_<Scene>& type) {
  type.def_prop_ro("start", &Scene::start, nb::rv_policy::move,
                   "A copy of the start configuration.")
      .def_prop_ro("goal", &Scene::goal,
                   "The coordinates that the goal names, with their values. For a goal with ranges "
                   "or regions, a point within it.")
      .def_prop_ro("search_options", &search_settings,
                   "The search's options by name, after the scene file's `planner` section.")
      .def(
          "with_start",
          [](const Scene& scene, const Values& q) {
            return scene.with_start(to_configuration(scene, q, "the start"));
          },
          "q"_a, "A copy that starts at q: an array, or the coordinates to change, by name.")
      .def(
          "with_goal", &scene_with_goal, "goal"_a,
          nb::sig(
              "def with_goal(self, goal: collections.abc.Mapping[str, typing.Any] | "
              "collections.abc.Sequence[collections.abc.Mapping[str, typing.Any]] | str) -> Scene"),
          "A copy with another goal: values by coordinate, such as {'box.x': 0.4}, or anything "
          "that a scene's `goal` can hold, such as {'box': {'in': 'bin'}}, as data or as YAML.");
}

}  // namespace

nb::class_<Scene> bind_scene(nb::module_& module) {
  nb::class_<Scene> type(module, "Scene",
                         "Robots, objects, obstacles and a task. It never changes, so threads can "
                         "share it. Get one from load_scene() or Scene.from_dict().");
  type.def_static(
          "from_dict",
          [](const nb::typed<nb::mapping, nb::str, nb::any>& spec, const FilePath& directory) {
            const auto helper = nb::module_::import_("dexplan._from_dict");
            return nb::cast<Scene>(helper.attr("scene_from_dict")(spec, directory));
          },
          "spec"_a, "directory"_a.sig("'.'") = FilePath("."),
          "Build a scene from a dict with the keys of a scene file. Paths in it are relative to "
          "`directory`.")
      .def_prop_ro("name", &Scene::name, "The path or bundled name that it was loaded from.")
      .def_prop_ro("notes", &Scene::notes, "What loading assumed, changed or ignored.")
      .def("save", &save_with_warnings, "path"_a,
           "Write a scene file with the present start and goal, whole or not at all. The files of "
           "a scene that was made in memory go into the folder `path` + '.files'.")
      .def("__repr__", &scene_repr)
      .def("__getstate__", &scene_state)
      .def("__setstate__", &restore_scene);
  bind_scene_names(type);
  bind_scene_task(type);

  module.def(
      "load_scene",
      [](const FilePath& path) { return read_with_warnings([&] { return load_scene(path); }); },
      "path_or_name"_a, "Read a scene file, or the bundled scene of that name.");
  module.def(
      "parse_scene",
      [](std::string_view text, const FilePath& directory) {
        return read_with_warnings([&] { return parse_scene(text, directory); });
      },
      "text"_a, "directory"_a.sig("'.'") = FilePath("."),
      "Read a scene from YAML or JSON text. Paths in it are relative to `directory`.");
  module.def("parse_scene_in_memory", &parse_scene_in_memory, "text"_a, "files"_a,
             "Read a scene whose files are given by name. No part of the API.");
  module.def("set_xacro_command", &set_xacro_command, "command"_a,
             "Say how to start dexplan-xacro. No part of the API.");
  module.def("bundled_scenes", &bundled_scenes,
             "The names that load_scene() knows without a file.");
  return type;
}

}  // namespace dexplan::python
