#include "dexplan/policy.h"

#include <nanobind/stl/tuple.h>

#include "io/yaml.h"
#include "record.h"

namespace nanobind::detail {
template <>
struct type_caster<dexplan::PolicyStatus>
    : string_enum_caster<dexplan::PolicyStatus::kInvalidState> {};
template <>
struct type_caster<dexplan::Setback> : string_enum_caster<dexplan::Setback::kGoalMissed> {};
}  // namespace nanobind::detail

namespace dexplan::python {
namespace {

/// An update lets go of the GIL, so another thread could call in the middle of it.
class GuardedPolicy {
 public:
  explicit GuardedPolicy(Policy policy) : policy_(std::move(policy)) {}

  PolicyCommand update(const Vector& q, const Vector& velocity, double age,
                       const std::optional<Vector>& effort) {
    Policy& policy = idle();
    PolicyCommand command;
    busy_ = true;
    try {
      run_until_signal(
          [&] { command = policy.update(q, velocity, effort.value_or(Vector()), age); });
    } catch (...) {
      busy_ = false;
      throw;
    }
    busy_ = false;
    return command;
  }

  std::optional<PlanInScene> plan() {
    const Plan* plan = idle().plan();
    if (plan == nullptr) return std::nullopt;
    const Scene& scene = policy_.scene();
    return PlanInScene{*plan, plan->segments.empty()
                                  ? scene
                                  : scene.with_start(plan->segments[0].q.row(0).transpose())};
  }

  std::string diagnosis() { return idle().diagnosis(); }

 private:
  Policy& idle() {
    if (busy_) {
      throw InputError({}, "the policy is in the middle of an update on another thread",
                       "use it from one thread at a time");
    }
    return policy_;
  }

  Policy policy_;
  bool busy_ = false;  ///< The GIL guards it.
};

using DriveTuple = std::tuple<double, double, double, bool>;

void construct_policy(GuardedPolicy* self, const Scene& scene,
                      const std::optional<PlanInScene>& plan, double period, double max_state_age,
                      double position_noise, double angle_noise, double max_force,
                      const std::vector<DriveTuple>& drives, std::uint64_t seed, int threads,
                      double time_limit, int max_plans, bool background, bool gravity_compensated,
                      bool interpolated) {
  PolicyOptions options{
      period,  max_state_age, position_noise, angle_noise, max_force,           {},          seed,
      threads, time_limit,    max_plans,      background,  gravity_compensated, interpolated};
  for (const auto& [damping, armature, friction, takes_effort] : drives)
    options.drives.push_back({damping, armature, friction, takes_effort});
  new (self) GuardedPolicy(plan ? Policy(scene, *plan, options) : Policy(scene, options));
}

nb::object yaml_to_python(const Yaml& value) {
  if (value.kind == Yaml::Kind::kScalar) return nb::float_(value.number());
  nb::list items;
  nb::dict entries;
  for (const Yaml& child : value.children) {
    items.append(yaml_to_python(child));
    entries[child.key.c_str()] = items[items.size() - 1];
  }
  if (value.kind == Yaml::Kind::kList) return items;
  return value ? nb::object(entries) : nb::none();
}

}  // namespace

void bind_policy(nb::module_& module) {
  module.def(
      "parse_numbers",
      [](const std::string& text, const std::string& source) {
        return yaml_to_python(parse_yaml(text, source));
      },
      "YAML text whose leaves are numbers, as dicts and lists. No part of the API.");

  bind_record(
      module, "PolicyCommand", "What the robots should do until the next update.",
      Field{"status", &PolicyCommand::status,
            "'tracking' or 'recovering'; or why the robots hold still: 'observing', 'planning', "
            "'succeeded', 'failed', 'stale_state' or 'invalid_state'."},
      Field{"setback", &PolicyCommand::setback,
            "The latest: 'none', 'object_moved', 'missed_grasp', 'slipped', 'jammed' or "
            "'goal_missed'."},
      Field{"position", &PolicyCommand::position,
            "Targets for position servos, in the order of Scene.commands."},
      Field{"effort", &PolicyCommand::effort, "[N or N m] For joints that take an effort."},
      Field{"velocity", &PolicyCommand::velocity, "At which the joints are meant to move."},
      Field{"planned", &PolicyCommand::planned,
            "The configuration that the plan has now; or, with none, the estimate."},
      Field{"plan_time", &PolicyCommand::plan_time, "[s] In the plan now being followed."},
      Field{"plans", &PolicyCommand::plans, "Searches begun so far."});

  const PolicyOptions defaults;
  nb::class_<GuardedPolicy>(module, "Policy",
                            "Plans, follows the plan on real servos, and recovers from setbacks.")
      .def("__init__", &construct_policy, "scene"_a, "plan"_a = nb::none(), nb::kw_only(),
           "period"_a = defaults.period, "max_state_age"_a = defaults.max_state_age,
           "position_noise"_a = defaults.position_noise, "angle_noise"_a = defaults.angle_noise,
           "max_force"_a = defaults.max_force, "drives"_a = nb::tuple(), "seed"_a = defaults.seed,
           "threads"_a = defaults.threads, "time_limit"_a = defaults.time_limit,
           "max_plans"_a = defaults.max_plans, "background"_a = defaults.background,
           "gravity_compensated"_a = defaults.gravity_compensated,
           "interpolated"_a = defaults.interpolated,
           "It starts on `plan`, if one is given. `drives` has (damping, armature, friction, "
           "takes_effort) for each command. "
           "docs/policy.md describes the options.")
      .def("update", &GuardedPolicy::update, "q"_a, "velocity"_a, "age"_a = 0.0, nb::kw_only(),
           "effort"_a = nb::none(),
           "Take the configuration and the driven joints' velocities, measured `age` seconds ago, "
           "and return the command. Call it once in each period. Give the actuators' efforts if "
           "they are measured.")
      .def_prop_ro("plan", &GuardedPolicy::plan, "The last plan that was solved, if any.")
      .def_prop_ro("diagnosis", &GuardedPolicy::diagnosis,
                   "Why the last search failed, or why it gave up. Otherwise empty.");
}

}  // namespace dexplan::python
