#include <fmt/core.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>

#include "arrays.h"
#include "io/scene/scene_file.h"
#include "record.h"
#include "trajectory/align.h"

namespace dexplan::python {
namespace {

/// One array of every segment, stacked. A knot that two segments share comes once.
template <class Dense>
Dense stack_knots(const Plan& plan, Dense Segment::*knots, Eigen::Index columns) {
  Dense all(0, columns);
  for (const Segment& segment : plan.segments) {
    const Eigen::Index fresh = (segment.*knots).rows() - (all.rows() > 0 ? 1 : 0);
    all.conservativeResize(all.rows() + fresh, columns);
    all.bottomRows(fresh) = (segment.*knots).bottomRows(fresh);
  }
  return all;
}

Vector plan_times(const PlanInScene& plan) { return stack_knots(plan, &Segment::t, 1); }

Matrix plan_knots(const PlanInScene& plan) {
  return stack_knots(plan, &Segment::q, std::ssize(plan.coordinates));
}

std::string plan_repr(const PlanInScene& plan) {
  const Vector t = plan_times(plan);
  return fmt::format(
      "<Plan{}: {}, {} segments, {} knots over {:.1f} s, {:.1f} mm and {:.3f} rad from the goal>",
      plan.scene.empty() ? "" : " for '" + plan.scene + "'", to_string(plan.status),
      plan.segments.size(), t.size(), t.size() > 0 ? t[t.size() - 1] : 0, 1e3 * plan.position_error,
      plan.angle_error);
}

using PlanState = std::tuple<std::string, double, std::optional<Scene>>;

PlanState plan_state(const PlanInScene& plan) { return {to_json(plan), plan.seconds, plan.origin}; }

void restore_plan(PlanInScene& self, const PlanState& state) {
  const auto& [json, seconds, origin] = state;
  new (&self) PlanInScene{parse_plan(json), origin};
  self.seconds = seconds;
}

void bind_plan_parts(nb::module_& module) {
  bind_record(module, "Segment", "A stretch of a plan.",
              Field{"kind", &Segment::kind,
                    "'contact': each knot is the exact step from the one before. 'transit': the "
                    "robots move along straight lines in joint space while the objects rest."},
              Field{"t", &Segment::t, "[s] Each knot's time of execution."},
              Field{"q", &Segment::q, "One configuration for each knot."},
              Field{"u", &Segment::u, "Row k leads from knot k to knot k + 1. None in a transit."});
  bind_record(module, "SearchTree", "The tree that a search grew.",
              Field{"parent", &SearchTree::parent, "Of each node; -1 for a root."},
              Field{"iteration", &SearchTree::iteration, "At which each node was added."},
              Field{"regrasp", &SearchTree::regrasp,
                    "Whether the edge into each node begins with a new grasp."},
              Field{"path", &SearchTree::path, "The nodes from the root to the plan's end."},
              Field{"q", &SearchTree::q, "One configuration for each node."},
              Field{"reach", &SearchTree::reach,
                    "One row for each node: a square matrix S over the objects' displacements. A "
                    "unit change of the command reaches the ellipsoid d' inverse(S) d <= 1."});
}

void bind_plan_fields(nb::class_<PlanInScene>& type) {
  using P = PlanInScene;
  type.def_ro("status", &P::status,
              "'solved', or why this is only a best attempt: 'time_limit', 'iteration_limit', "
              "'interrupted', 'goal_missed' or 'unverified'.")
      .def_prop_ro(
          "solved", [](const P& plan) { return plan.status == PlanStatus::kSolved; },
          "Whether the plan reaches the goal and obeys every rule.")
      .def_prop_ro("scene", &P::load_origin,
                   "The scene that it was made in. A plan read from a file loads it on first use.")
      .def_ro("seed", &P::seed, "The seed of the search.")
      .def_ro("coordinates", &P::coordinates, "Names of the columns of q.")
      .def_ro("commands", &P::commands, "Names of the columns of each segment's u.")
      .def_ro("segments", &P::segments, "In order. Each begins where the last ended.")
      .def_prop_ro(
          "tree", [](P& plan) { return plan.tree.parent.empty() ? nullptr : &plan.tree; },
          nb::sig("def tree(self) -> SearchTree | None"), "None unless keep_tree was set.")
      .def_ro("position_error", &P::position_error, "[m] From the goal, at the end.")
      .def_ro("angle_error", &P::angle_error, "[rad] From the goal, at the end.")
      .def_ro("diagnosis", &P::diagnosis, "What seemed to stop a search that failed.")
      .def_ro("iterations", &P::iterations, "Edges that the search tried.")
      .def_ro("seconds", &P::seconds, "Time that planning took. A plan file does not keep it.")
      .def_ro("format", &P::format,
              "Of its file. A scene that states no format is read in this one.")
      .def_ro("goal", &P::goal, "That it was made for, as Scene.goal gives it.")
      .def_ro("position_tolerance", &P::position_tolerance, "[m] Of that goal; 0 if not recorded.")
      .def_ro("angle_tolerance", &P::angle_tolerance, "[rad] Likewise.")
      .def_ro("rules", &P::rules, "That 'solved' promises, as verify() names them.")
      .def_ro("moved", &P::moved, "The objects with no goal that do not end where they began.")
      .def_prop_ro("t", &plan_times, nb::rv_policy::move, "[s] The time of each row of q.")
      .def_prop_ro("q", &plan_knots, nb::rv_policy::move,
                   "The knots of all segments, one row each. A knot that two share comes once.")
      .def(
          "__getitem__",
          [](const P& plan, const std::string& name) -> Vector {
            return plan_knots(plan).col(index_of(name, plan.coordinates));
          },
          "name"_a, "One coordinate at each time of t, as in plan['box.yaw'].");
}

void bind_verification(nb::module_& module) {
  bind_record(module, "RuleCheck", "The worst figure that a plan reached under one rule.",
              Field{"rule", &RuleCheck::rule, "Such as 'penetration'."},
              Field{"worst", &RuleCheck::worst, "The figure."},
              Field{"limit", &RuleCheck::limit, "The most that the rule allows."},
              Field{"unit", &RuleCheck::unit, "Of both."},
              Field{"segment", &RuleCheck::segment, "Where the figure arose; -1 if nowhere."},
              Field{"knot", &RuleCheck::knot, "Within that segment."})
      .def_prop_ro("holds", &RuleCheck::holds, "Whether the figure is within the limit.");
  bind_record(module, "Verification", "The verdict on a plan. It is true if the plan is valid.",
              Field{"valid", &Verification::valid, "Whether every rule holds."},
              Field{"rules", &Verification::rules, "Every rule, held or broken."})
      .def("__bool__", [](const Verification& verification) { return verification.valid; });
  module.def(
      "verify", [](const Scene& scene, const PlanInScene& plan) { return verify(scene, plan); },
      "scene"_a, "plan"_a, ReleaseGil(),
      "Solve every step of a plan again, and check every rule of validity.");
}

}  // namespace

const Scene& PlanInScene::load_origin() {
  if (!origin && scene.empty()) {
    throw InputError({}, "the plan names no scene", "pass `scene` to load_plan() or parse_plan()");
  }
  if (!origin) origin = load_scene_with(scene, {.format = format});
  // This changes it at most once, and so before any thread has been given it.
  const Scene known = scene_for(*origin, *this);
  if (&known.data() != &origin->data()) origin = known;
  return *origin;
}

nb::class_<PlanInScene> bind_plan(nb::module_& module) {
  bind_plan_parts(module);
  nb::class_<PlanInScene> type(
      module, "Plan",
      "Commands and motion that take a scene from its start to its goal, "
      "or as near as the search came. Get one from plan() or load_plan().");
  bind_plan_fields(type);
  type.def(
          "save",
          [](const PlanInScene& plan, const std::filesystem::path& path) { save_plan(plan, path); },
          "path"_a, ReleaseGil(), "Write a plan file, whole or not at all.")
      .def(
          "to_json", [](const PlanInScene& plan) { return to_json(plan); }, ReleaseGil(),
          "The text of a plan file.")
      .def("__repr__", &plan_repr)
      .def("__getstate__", &plan_state)
      .def("__setstate__", &restore_plan);

  module.def(
      "load_plan",
      [](const std::filesystem::path& path, const std::optional<Scene>& scene) {
        return PlanInScene{load_plan(path), scene};
      },
      "path"_a, "scene"_a = nb::none(), ReleaseGil(),
      "Read a plan file. `scene` replaces the one that the file names.");
  module.def(
      "parse_plan",
      [](std::string_view text, const std::optional<Scene>& scene) {
        return PlanInScene{parse_plan(text), scene};
      },
      "text"_a, "scene"_a = nb::none(), ReleaseGil(),
      "Read the text of a plan file. `scene` replaces the one that it names.");
  bind_verification(module);
  return type;
}

}  // namespace dexplan::python
