#include "optimize/steer.h"

#include <algorithm>

#include "trajectory/rules.h"

namespace dexplan {
namespace {

constexpr double kWorthwhile = 0.1;  // Of a step: any less progress counts as idling.
constexpr int kMostIdleSteps = 2;
constexpr double kArrival = 0.6;       // Of the tolerance.
constexpr double kPoorProgress = 0.2;  // Of the wanted motion: time to change the grip.
constexpr int kMostGripChanges = 2;    // At one knot.
constexpr double kAimedStrain = 0.75;  // Steps grow or shrink toward this Rollout::strain().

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
    : model_(model), scales_(scales), solver_(solver), care_(model, scales) {}

void Steering::start(Lane& lane, Drive& drive) {
  lane.drive = &drive;
  lane.rollout.reset(drive.path.q(0), drive.path.u(0));
  lane.style = drive.style;
  lane.running = true;
  lane.controller.start();
  lane.best_knot = lane.idle_steps = 0;
  const bool slack = std::ranges::equal(drive.path.u(0), drive.path.q(0).last(model_.nu()));
  lane.takes_hold = care_.applies(drive.style) && slack;
  if (care_.could_roll(lane.rollout.step(), drive.style))
    lane.style.friction *= Care::kRollingFriction;
  goal_difference(model_, drive.target, lane.rollout.q(), lane.error);
  lane.best = lane.initial = scaled_norm(scales_, lane.error);
  for (std::size_t i = 0; i < lane.weights.size(); ++i) {
    const double emphasis = model_.dofs[i].angular() ? 1 : drive.position_weight;
    lane.weights[i] = drive.target.aimed[i] ? emphasis / scales_.unit[i] : 0;
  }
  look(lane);
}

void Steering::finish(Lane& lane, Stop stop) {
  lane.running = false;
  lane.drive->stop = stop;
  lane.drive->progress = lane.initial - lane.best;
  lane.drive->path.truncate(lane.best_knot + 1);
}

/// Takes in a new knot, and decides whether to go on.
void Steering::look(Lane& lane) {
  Drive& drive = *lane.drive;
  const Separation error = goal_error(model_, drive.target, lane.rollout.q(), lane.error);
  const double distance = scaled_norm(scales_, lane.error);
  const double worthwhile = kWorthwhile * std::min(lane.style.step, 0.3 * lane.best);
  lane.idle_steps = distance < lane.best - worthwhile ? 0 : lane.idle_steps + 1;
  if (lane.takes_hold && drive.path.last() == 1) lane.idle_steps = 1;
  const bool arrived = error.share_of(goal_tolerance(drive.target)) < kArrival &&
                       (!drive.must_hold || lane.rollout.holds_goal(drive.target, solver_));
  if (lane.idle_steps == 0 || arrived) {
    lane.best = distance;
    lane.best_knot = drive.path.last();
  }
  if (arrived) return finish(lane, Stop::kArrived);
  if (lane.idle_steps > kMostIdleSteps) return finish(lane, Stop::kStalled);
  if (drive.path.last() >= drive.max_steps) return finish(lane, Stop::kOutOfSteps);
  if (lane.is_taking_hold()) std::ranges::fill(lane.error, 0);
  lane.changes = lane.refusals = 0;
  lane.controller.observe(lane.rollout.step(), lane.style);
}

/// Reads the controller's choice, and either readies its command or has it choose again.
void Steering::decide(Lane& lane) {
  const Step& step = lane.rollout.step();
  const double achieved = lane.controller.read(step);
  lane.stepping = false;
  if (achieved == -kInfinity) return finish(lane, Stop::kRefused);
  if (lane.controller.guessed()) return;
  if (!lane.is_taking_hold() && achieved < kPoorProgress && lane.changes < kMostGripChanges &&
      lane.controller.change_grip(step)) {
    ++lane.changes;
    return;
  }
  lane.controller.command(step, lane.u);
  clamp_command(model_, lane.u);
  lane.stepping = true;
}

/// Takes the solved exact step, or arranges to try a shorter one.
void Steering::settle_step(Lane& lane) {
  const Step& solved = lane.rollout.step();
  const bool wary = care_.applies(lane.style) && !lane.is_taking_hold();
  if (wary && !care_.is_secure(solved, lane.style)) return finish(lane, Stop::kStalled);
  const bool slipped = wary && care_.slips(solved, lane.controller.motion(), lane.style);
  const Refusal refusal = slipped ? Refusal::kGlide : lane.rollout.accept();
  const double growth = slipped ? 0.5 : kAimedStrain / (lane.rollout.strain() + 1e-9);
  const double widest = lane.drive->style.step;
  if (refusal != Refusal::kNone) {
    lane.style.step *= std::clamp(growth, 0.3, 0.7);
    if (++lane.refusals > 2 || lane.style.step < 0.03 * widest) finish(lane, Stop::kRefused);
    return;
  }
  lane.drive->path.push(SegmentKind::kContact, lane.rollout.q(), lane.rollout.u());
  lane.style.step =
      std::clamp(lane.style.step * std::clamp(growth, 0.8, 1.3), 0.05 * widest, widest);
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

void Steering::run(std::span<Drive* const> drives) {
  while (lanes_.size() < drives.size()) lanes_.emplace_back(model_, scales_);
  const std::span lanes = std::span(lanes_).first(drives.size());
  for (std::size_t i = 0; i < drives.size(); ++i) start(lanes[i], *drives[i]);
  while (std::ranges::any_of(lanes, &Lane::running)) {
    solve_lanes(lanes, SupportModel::kSettings, [](Lane& lane) {
      return lane.controller.support(lane.rollout.step(), lane.style);
    });
    solve_lanes(lanes, GripController::kAimSettings, [](Lane& lane) {
      return lane.controller.aim(lane.rollout.step(), lane.error, lane.weights, lane.style);
    });
    solve_lanes(lanes, allowed::kSolver, [&](Lane& lane) {
      decide(lane);
      return lane.stepping ? lane.rollout.propose(lane.u, lane.controller.motion())
                           : cone::Problem{};
    });
    for (Lane& lane : lanes) {
      if (lane.running && lane.stepping) settle_step(lane);
    }
  }
}

}  // namespace dexplan
