// What the binding files share. Each file binds one topic; module.cc calls them in order.
#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "dexplan/plan.h"
#include "dexplan/planner.h"
#include "dexplan/scene.h"
#include "enums.h"
#include "gil.h"

namespace dexplan::python {

namespace nb = nanobind;
using namespace nb::literals;

/// For a function whose arguments are all C++ values by the time it runs.
using ReleaseGil = nb::call_guard<GilReleased>;

/// Python's Plan. It keeps the scene that it was made in, so that it can show and export itself.
struct PlanInScene : Plan {
  std::optional<Scene> origin;

  /// The origin, or else the scene that the plan names.
  /// @throws InputError
  const Scene& load_origin();
};

/// A Python progress callback, which may return None to go on.
using PythonProgress = nb::typed<nb::callable, std::optional<bool>(Progress)>;

/// Runs a long computation without the GIL. It must call the callback that it is given, which
/// stops it on Ctrl-C. The KeyboardInterrupt is then raised with the best attempt as its `plan`.
PlanInScene run_interruptibly(const Scene& scene, const std::optional<PythonProgress>& progress,
                              const std::function<Plan(const ProgressCallback&)>& compute);

class SharedSimulator;

nb::class_<Scene> bind_scene(nb::module_& module);
nb::class_<SharedSimulator> bind_simulator(nb::module_& module);
nb::class_<PlanInScene> bind_plan(nb::module_& module);
void bind_planner(nb::module_& module);
void bind_controller(nb::module_& module);
void bind_policy(nb::module_& module);
void bind_twin(nb::module_& module);
void bind_roadmap(nb::module_& module);
void bind_dataset(nb::module_& module);
void bind_derivatives(nb::module_& module, nb::class_<SharedSimulator>& simulator);
void bind_paper_rrt(nb::module_& module);
void bind_optimizer(nb::module_& module);
void bind_export(nb::class_<Scene>& scene, nb::class_<PlanInScene>& plan);

// dexplan._core._testing: the library's insides, for tests and benchmarks. A wheel lacks it.
void bind_model_testing(nb::module_& testing);
void bind_solver_testing(nb::module_& testing);
void bind_search_testing(nb::module_& testing);

}  // namespace dexplan::python
