#include "dexplan/roadmap.h"

#include "bindings.h"
#include "io/roadmap_file.h"
#include "planning/roadmap/signature.h"

namespace dexplan::python {
namespace {

Roadmap build_interruptibly(const Scene& scene, int tasks,
                            const std::optional<std::filesystem::path>& ranges, int max_iterations,
                            std::uint64_t seed, int threads) {
  bool interrupted = false;
  const auto progress = [&](int /*tried*/, int /*solved*/) {
    const GilHeld held;
    interrupted = interrupted || !held || PyErr_CheckSignals() != 0;
    return !interrupted;
  };
  Roadmap roadmap = [&] {
    const GilReleased released;
    return build_roadmap(scene,
                         {seed, threads, tasks, max_iterations, ranges.value_or(""), progress});
  }();
  if (interrupted) throw nb::python_error();
  return roadmap;
}

}  // namespace

void bind_roadmap(nb::module_& module) {
  nb::class_<Roadmap>(
      module, "Roadmap",
      "Grasps, and the motions that they make, kept from earlier plans in one "
      "scene. Get one from build_roadmap() or load_roadmap(), and give it to plan().")
      .def_prop_ro("motions", &Roadmap::motions, "How many it holds.")
      .def_prop_ro("symmetries", &Roadmap::symmetries,
                   "The orientations of an object in which each motion serves: 24 for a cube.")
      .def_prop_ro(
          "format", [](const Roadmap& roadmap) { return format_of(roadmap.data().signature); },
          "Of its file. A scene that states no format is read in this one.")
      .def("save", &save_roadmap, "path"_a, ReleaseGil(),
           "Write a roadmap file, whole or not at all.")
      .def(
          "to_bytes",
          [](const Roadmap& roadmap) {
            const std::string bytes = roadmap_bytes(roadmap);
            return nb::bytes(bytes.data(), bytes.size());
          },
          "The content of a roadmap file.")
      .def_static(
          "from_bytes",
          [](const nb::bytes& bytes, const Scene& scene) {
            return parse_roadmap({bytes.c_str(), bytes.size()}, scene, "");
          },
          "content"_a, "scene"_a, "The inverse of to_bytes(), with the checks of load_roadmap().")
      .def("__repr__", [](const Roadmap& roadmap) {
        return nb::str("<Roadmap: {} motions, {} symmetries>")
            .format(roadmap.motions(), roadmap.symmetries());
      });

  const RoadmapOptions defaults;
  module.def("build_roadmap", &build_interruptibly, "scene"_a, nb::kw_only(),
             "tasks"_a = defaults.tasks, "ranges"_a = nb::none(),
             "max_iterations"_a = defaults.max_iterations, "seed"_a = defaults.seed,
             "threads"_a = defaults.threads,
             R"(Plan between starts and goals that are drawn as for a dataset, and keep the motions.

Args:
    scene: Its `dataset` section gives the ranges. With none, goals come from its workspace.
    tasks: How many to draw and plan.
    ranges: A file whose `dataset` section replaces the scene's.
    max_iterations: For each task.
    seed: The same seed gives the same roadmap.
    threads: 0 for all cores. The roadmap does not depend on it.)");
  module.def("load_roadmap", &load_roadmap, "path"_a, "scene"_a, ReleaseGil(),
             "Read a roadmap file. It is refused if it was made for other models or dynamics.");
}

}  // namespace dexplan::python
