#include "planning/steer.h"

#include <algorithm>
#include <utility>

#include "base/budget.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

constexpr double kWorthwhile = 0.1;  // Of a step: any less progress counts as idling.
constexpr int kMostIdleSteps = 2;
constexpr double kArrival = 0.6;       // Of the tolerance.
constexpr double kPoorProgress = 0.2;  // Of the wanted motion: time to change the grasp.
constexpr int kMostGraspChanges = 2;   // At one knot.
constexpr int kMostEasings = 2;        // Of one command that asks too much of an actuator.
constexpr double kAimedStrain = 0.75;  // Steps grow or shrink toward this Rollout::strain().
/// How much more the position of a ball matters. One that drifts leaves the fingers' reach.
constexpr double kKeepingCentred = 3;

}  // namespace

double scaled_norm(const Scales& scales, std::span<const double> delta) {
  double squared = 0;
  for (std::size_t i = 0; i < delta.size(); ++i) squared += std::pow(delta[i] / scales.unit[i], 2);
  return std::sqrt(squared);
}

Steering::Lane::Lane(const Model& model, const Scales& scales)
    : rollout(model),
      controller(model, scales),
      error(model.nv_objects()),
      weights(model.nv_objects()),
      u(model.nu()) {}

Steering::Steering(const Model& model, const Scales& scales, cone::Solver& solver)
    : model_(model), scales_(scales), solver_(solver), stability_(model, scales) {}

void Steering::start(Lane& lane, Extension& extension) {
  lane.extension = &extension;
  lane.rollout.reset(extension.path.q(0), extension.path.u(0));
  lane.params = extension.params;
  lane.running = true;
  lane.easing = false;
  lane.easings = 0;
  extension.weakest = -1;
  lane.controller.start();
  lane.best_knot = lane.idle_steps = 0;
  const bool slack =
      std::ranges::equal(extension.path.u(0), model_.actuation.joints(extension.path.q(0)));
  lane.takes_hold = stability_.applies(extension.params) && slack;
  const bool could_roll = stability_.could_roll(lane.rollout.step(), extension.params);
  if (could_roll || extension.params.firm) lane.params.friction *= GraspStability::kWaryFriction;
  const double position_weight = extension.position_weight * (could_roll ? kKeepingCentred : 1);
  extension.target.residual(model_, lane.rollout.q(), lane.error);
  lane.best = lane.initial = scaled_norm(scales_, lane.error);
  for (std::size_t i = 0; i < lane.weights.size(); ++i) {
    const double emphasis = model_.dofs[i].angular() ? 1 : position_weight;
    lane.weights[i] = extension.target.aimed[i] ? emphasis / scales_.unit[i] : 0;
  }
  look(lane);
}

void Steering::finish(Lane& lane, Stop stop) {
  lane.running = false;
  lane.extension->stop = stop;
  lane.extension->progress = lane.initial - lane.best;
  lane.extension->path.truncate(lane.best_knot + 1);
}

/// Takes in a new knot, and decides whether to go on.
void Steering::look(Lane& lane) {
  Extension& extension = *lane.extension;
  const Separation error = extension.target.error(model_, lane.rollout.q(), lane.error);
  const double distance = scaled_norm(scales_, lane.error);
  const double worthwhile = kWorthwhile * std::min(lane.params.step, 0.3 * lane.best);
  lane.idle_steps = distance < lane.best - worthwhile ? 0 : lane.idle_steps + 1;
  if (lane.takes_hold && extension.path.last() == 1) lane.idle_steps = 1;
  const bool arrived = error.share_of(extension.target.tolerance) < kArrival &&
                       (!extension.must_hold || lane.rollout.holds_goal(extension.target, solver_));
  if (lane.idle_steps == 0 || arrived) {
    lane.best = distance;
    lane.best_knot = extension.path.last();
  }
  if (arrived) return finish(lane, Stop::kArrived);
  if (lane.idle_steps > kMostIdleSteps) return finish(lane, Stop::kStalled);
  if (extension.path.last() >= extension.max_steps) return finish(lane, Stop::kOutOfSteps);
  if (lane.is_taking_hold()) std::ranges::fill(lane.error, 0);
  lane.changes = lane.refusals = 0;
  lane.controller.observe(lane.rollout.step(), lane.params);
}

/// Reads the controller's choice, and either readies its command or has it choose again.
void Steering::decide(Lane& lane) {
  const Step& step = lane.rollout.step();
  const double achieved = lane.controller.read(step);
  lane.stepping = false;
  if (achieved == -kInfinity) return finish(lane, Stop::kRefused);
  if (lane.controller.guessed()) return;
  if (achieved < kPoorProgress) lane.extension->weakest = lane.controller.weakest_command();
  if (!lane.is_taking_hold() && achieved < kPoorProgress && lane.changes < kMostGraspChanges &&
      lane.controller.change_grasp(step)) {
    ++lane.changes;
    return;
  }
  lane.controller.command(step, lane.u);
  model_.actuation.clamp(lane.u);
  lane.stepping = true;
}

/// Takes the solved exact step, or arranges to try a shorter one.
void Steering::settle_step(Lane& lane) {
  const Step& solved = lane.rollout.step();
  const bool wary = stability_.applies(lane.params) && !lane.is_taking_hold();
  if (wary && !stability_.is_secure(solved, lane.params)) return finish(lane, Stop::kStalled);
  const bool slipped = wary && stability_.slips(solved, lane.controller.motion(), lane.params);
  const Refusal refusal = slipped ? Refusal::kGlide : lane.rollout.accept(solver_);
  if (refusal == Refusal::kEffort) {
    lane.extension->weakest = lane.rollout.load().command;
    lane.easing = ++lane.easings <= kMostEasings;
    if (lane.easing) return lane.rollout.ease(lane.u);
  }
  lane.easings = 0;
  const double growth =
      slipped || refusal == Refusal::kEffort ? 0.5 : kAimedStrain / (lane.rollout.strain() + 1e-9);
  const double widest = lane.extension->params.step;
  if (refusal != Refusal::kNone) {
    lane.params.step *= std::clamp(growth, 0.3, 0.7);
    if (++lane.refusals > 2 || lane.params.step < 0.03 * widest) finish(lane, Stop::kRefused);
    return;
  }
  lane.extension->path.push(SegmentKind::kContact, lane.rollout.q(), lane.rollout.u());
  lane.params.step =
      std::clamp(lane.params.step * std::clamp(growth, 0.8, 1.3), 0.05 * widest, widest);
  look(lane);
}

/// Solves the problem that pose() gives for each running lane, where it gives one.
template <class Pose>
void Steering::solve_lanes(std::span<Lane> lanes, const cone::Settings& settings,
                           const Pose& pose) {
  problems_.clear();
  for (Lane& lane : lanes) {
    const cone::Problem problem = lane.running ? pose(lane) : cone::Problem{};
    if (problem.program != nullptr) problems_.push_back(problem);
  }
  solver_.solve_batch(problems_, settings);
}

void Steering::run(std::span<Extension* const> extensions) {
  while (lanes_.size() < extensions.size()) lanes_.emplace_back(model_, scales_);
  const std::span lanes = std::span(lanes_).first(extensions.size());
  for (std::size_t i = 0; i < extensions.size(); ++i) start(lanes[i], *extensions[i]);
  while (std::ranges::any_of(lanes, &Lane::running)) {
    const bool stopped = out_of_time();
    solve_lanes(lanes, SupportModel::kSettings, [](Lane& lane) {
      return lane.easing ? cone::Problem{}
                         : lane.controller.support(lane.rollout.step(), lane.params);
    });
    solve_lanes(lanes, GraspModel::kAimSettings, [](Lane& lane) {
      if (lane.easing) return cone::Problem{};
      return lane.controller.aim(lane.rollout.step(), lane.error, lane.weights, lane.params);
    });
    solve_lanes(lanes, allowed::kSolver, [&](Lane& lane) {
      if (!std::exchange(lane.easing, false)) decide(lane);
      return lane.stepping ? lane.rollout.propose(lane.u, lane.controller.motion())
                           : cone::Problem{};
    });
    for (Lane& lane : lanes) {
      if (lane.running && lane.stepping) settle_step(lane);
      if (lane.running && stopped) finish(lane, Stop::kOutOfSteps);
    }
  }
}

}  // namespace dexplan
