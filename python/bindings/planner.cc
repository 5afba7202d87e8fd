#include "arrays.h"
#include "compile/compile.h"
#include "io/roadmap_file.h"
#include "io/search_settings.h"
#include "planning/roadmap/signature.h"
#include "record.h"

namespace dexplan::python {
namespace {

using PythonSampler = nb::typed<nb::callable, std::optional<Values>(Vector, std::uint64_t)>;
using SearchSettings = nb::typed<nb::mapping, nb::str, double>;

/// The result holds no reference of its own, so that it can be copied without the GIL.
ContactSampler wrap_sampler(const Scene& scene, nb::handle sampler) {
  return [&scene, sampler](const Vector& q, std::uint64_t seed) -> std::optional<Vector> {
    const GilHeld held;
    if (!held) return std::nullopt;
    const nb::object proposal = sampler(Vector(q), seed);
    if (proposal.is_none()) return std::nullopt;
    return to_command(scene, proposal, q, "the contact sampler's result");
  };
}

PlanInScene search_for_plan(const Scene& given, std::uint64_t seed, int threads, double time_limit,
                            bool refine, bool keep_tree, const std::string& preset,
                            const std::string& smoothing,
                            const std::optional<SearchSettings>& search,
                            const std::optional<PythonSampler>& contact_sampler,
                            const std::optional<PythonProgress>& progress,
                            const std::optional<Roadmap>& roadmap, double speed) {
  Scene scene = given;
  if (roadmap)
    run_until_signal([&] { scene = in_format(given, format_of(roadmap->data().signature)); });
  PlanOptions options{.seed = seed,
                      .threads = threads,
                      .time_limit = time_limit,
                      .refine = refine,
                      .keep_tree = keep_tree,
                      .search = preset_search_options(scene, preset),
                      .smoothing = parse_smoothing_scheme(smoothing),
                      .speed = speed};
  for (const nb::handle item : search ? search->items() : nb::list()) {
    set_search_option(*options.search, nb::str(nb::handle(item[0])).c_str(),
                      nb::str(nb::handle(item[1])).c_str());
  }
  options.roadmap = roadmap;
  if (contact_sampler) options.contact_sampler = wrap_sampler(scene, *contact_sampler);
  return run_interruptibly(scene, progress, [&](const ProgressCallback& callback) {
    options.progress = callback;
    return plan(scene, options);
  });
}

}  // namespace

PlanInScene run_interruptibly(const Scene& scene, const std::optional<PythonProgress>& progress,
                              const std::function<Plan(const ProgressCallback&)>& compute) {
  std::optional<nb::python_error> interrupt;
  const auto callback = [&](const Progress& state) {
    const GilHeld held;
    if (!held || interrupt) return false;
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      const nb::object answer = progress ? (*progress)(Progress(state)) : nb::none();
      return answer.is_none() || static_cast<bool>(nb::bool_(answer));
    } catch (nb::python_error& error) {
      if (!error.matches(PyExc_KeyboardInterrupt)) throw;
      interrupt.emplace(std::move(error));
      return false;
    }
  };
  PlanInScene result = [&] {
    const GilReleased released;
    return PlanInScene{compute(callback), scene};
  }();
  if (!interrupt) return result;
  interrupt->value().attr("plan") = std::move(result);
  throw std::move(*interrupt);
}

void bind_planner(nb::module_& module) {
  bind_record(module, "Progress", "How a search stands.",
              Field{"seconds", &Progress::seconds, "Since it began."},
              Field{"iterations", &Progress::iterations, "Edges tried."},
              Field{"nodes", &Progress::nodes, "In the tree."},
              Field{"position_error", &Progress::position_error,
                    "[m] From the goal, at the best node so far."},
              Field{"angle_error", &Progress::angle_error, "[rad] Likewise."});

  const PlanOptions defaults;
  module.def("plan", &search_for_plan, "scene"_a, nb::kw_only(), "seed"_a = defaults.seed,
             "threads"_a = defaults.threads, "time_limit"_a = defaults.time_limit,
             "refine"_a = defaults.refine, "keep_tree"_a = defaults.keep_tree,
             "preset"_a = "default", "smoothing"_a = to_string(defaults.smoothing),
             "search"_a = nb::none(), "contact_sampler"_a = nb::none(), "progress"_a = nb::none(),
             "roadmap"_a = nb::none(), "speed"_a = defaults.speed,
             R"(Search for a plan from the scene's start to its goal.

Args:
    scene: The robots, objects and task.
    seed: The same seed gives the same plan, unless the time limit cuts the search.
    threads: 0 for all cores. The plan does not depend on it.
    time_limit: [s]
    refine: Shorten the path that the search found.
    keep_tree: Fill in Plan.tree.
    preset: 'default' for Scene.search_options, or 'paper' for the paper's RRT.
    smoothing: For the paper's RRT: 'analytic', 'first-order', 'zeroth-order' or 'exact'.
    search: Values that override the preset's options, by name.
    contact_sampler: Replaces the built-in sampler. Given a configuration and a seed, it
        returns the robots' joint positions for a new grasp, or None to pass. Any thread
        may call it.
    progress: Called about 20 times a second. It returns False to stop the search.
    roadmap: Motions to reuse. The search does whatever they do not.
    speed: Scales the speeds that the plan is timed with, as far as the robots' limits allow.

Returns:
    A verified plan, or else the best attempt: see Plan.solved.

Raises:
    InputError: An option is out of range, or the scene has no robot or no goal.
    KeyboardInterrupt: On Ctrl-C, with the best attempt as its attribute `plan`.)");
}

}  // namespace dexplan::python
