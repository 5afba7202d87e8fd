// The controller's checks on what it is given, and how a new plan passes between its two threads.
#include "dexplan/controller.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <thread>
#include <utility>

#include "base/spans.h"
#include "compile/compile.h"
#include "control/measured_state.h"
#include "control/tracker.h"
#include "trajectory/align.h"

namespace dexplan {
namespace {

void check_controller_options(const Model& model, const ControllerOptions& options) {
  if (!(options.period > 0) || options.period > model.dynamics.time_step) {
    throw InputError({}, fmt::format("the controller's period is {}", options.period),
                     fmt::format("give a time above 0 and at most the scene's time step, {} s",
                                 model.dynamics.time_step));
  }
  if (!(options.max_state_age >= 0)) {
    throw InputError({}, fmt::format("max_state_age is {}", options.max_state_age),
                     "give a number of seconds, 0 or more");
  }
}

}  // namespace

struct Controller::Impl {
  Impl(Scene shared, const Plan& plan, const ControllerOptions& chosen)
      : scene(std::move(shared)),
        model(*scene.data().model),
        options(chosen),
        reference(std::make_unique<ReferenceTrajectory>(scene, plan)),
        tracker(scene.data(), *reference, {options.period, options.max_state_age}),
        lost_q(model.nq()),
        lost_u(model.nu()) {}

  /// While lost: leaves the state for replan(), and takes up any plan that it has left.
  void exchange() {
    if (tracker.status() != ControlStatus::kLost || busy.test_and_set(std::memory_order_acquire))
      return;
    lost_q = as_vector(tracker.estimate());
    lost_u = tracker.command().position;
    lost_stages_met = stages_met;
    wants_plan = !has_plan;
    if (std::exchange(has_plan, false)) {
      std::swap(reference, spare);
      tracker.follow(*reference);
    }
    busy.clear(std::memory_order_release);
  }

  /// The action must not throw.
  template <class Action>
  void exclusively(const Action& action) {
    while (busy.test_and_set(std::memory_order_acquire)) std::this_thread::yield();
    action();
    busy.clear(std::memory_order_release);
  }

  const Scene scene;
  const Model& model;
  const ControllerOptions options;
  std::unique_ptr<ReferenceTrajectory> reference;
  Tracker tracker;
  int stages_met = 0;  ///< By the states that were measured.

  // Shared with replan(). Whoever sets `busy` owns the rest; update() never waits for it.
  std::atomic_flag busy;
  bool wants_plan = false;
  bool has_plan = false;
  Vector lost_q, lost_u;
  int lost_stages_met = 0;
  std::unique_ptr<ReferenceTrajectory>
      spare;  ///< The new trajectory, or an old one for replan() to free.
};

const char* to_string(ControlStatus status) {
  constexpr std::array kNames{"tracking", "arrived", "lost", "stale_state", "invalid_state"};
  return kNames.at(static_cast<int>(status));
}

Controller::Controller(Scene scene, const Plan& plan, const ControllerOptions& options) {
  scene = scene_for(scene, plan);
  check_controller_options(*scene.data().model, options);
  impl_ = std::make_unique<Impl>(std::move(scene), plan, options);
}

Controller::Controller(Controller&&) noexcept = default;
Controller& Controller::operator=(Controller&&) noexcept = default;
Controller::~Controller() = default;

const Scene& Controller::scene() const { return impl_->scene; }

const ControlCommand& Controller::update(const ConstVectorRef& q, double age) noexcept {
  Tracker& tracker = impl_->tracker;
  if (!is_valid_state(impl_->model, as_span(q))) {
    tracker.skip(ControlStatus::kInvalidState);
  } else if (!(age <= impl_->options.max_state_age)) {
    tracker.skip(ControlStatus::kStaleState);
  } else {
    // Before, to take up a new plan; after, so that the state is there once kLost is reported.
    impl_->exchange();
    tracker.update(as_span(q));
    impl_->stages_met =
        impl_->scene.data().task.stages_met(impl_->model, as_span(q), impl_->stages_met);
    impl_->exchange();
  }
  return tracker.command();
}

Plan Controller::replan(const PlanOptions& options) {
  Impl& self = *impl_;
  Vector q(self.model.nq());
  Vector u(self.model.nu());
  bool lost = false;
  int stages_met = 0;
  self.exclusively([&] {
    lost = self.wants_plan;
    q = self.lost_q;
    u = self.lost_u;
    stages_met = self.lost_stages_met;
  });
  if (!lost) {
    throw InputError({}, "the controller has not lost its plan",
                     "replan only after update() reports that it has");
  }
  Scene from_here = self.scene;
  try {
    from_here = self.scene.with_start(as_vector(held_state(self.model, as_span(q), as_span(u))));
    if (stages_met > 0) {
      const std::vector<StageSpec>& stages = self.scene.data().full_goal->stages;
      from_here = with_goal(from_here, {{stages.begin() + stages_met, stages.end()}});
    }
  } catch (const InputError& error) {
    return {.coordinates = self.model.coordinates,
            .commands = self.model.commands,
            .diagnosis = "no plan can start from the measured state: " + error.cause()};
  }
  Plan result = plan(from_here, options);
  if (result.status != PlanStatus::kSolved) return result;
  auto reference = std::make_unique<ReferenceTrajectory>(from_here, result);
  self.exclusively([&] {
    self.has_plan = self.wants_plan;
    std::swap(self.spare, reference);
  });
  return result;
}

}  // namespace dexplan
