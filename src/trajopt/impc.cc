#include "trajopt/impc.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/random.h"
#include "base/spans.h"
#include "model/scales.h"

namespace dexplan {

Impc::Impc(const SceneData& scene, const OptimizeOptions& options, const Objective& objective)
    : model_(*scene.model),
      options_(options),
      objective_(objective),
      unit_(scaled_units(model_, 1)),
      follower_(model_),
      nominal_{Matrix(options.steps + 1, model_.nq()), objective.initial_commands()} {
  workers_.resize(std::min(thread_count(options.threads), options.steps));
  for (auto& worker : workers_) worker = std::make_unique<Worker>(model_);
  qp_.stages.resize(options.steps);
  nominal_.states.row(0) = as_vector(scene.task.start);
  follower_.start(scene.task.start, as_span(objective.command_in_force()));
  for (int t = 0; t < options.steps; ++t) take_step(t, nominal_);
}

int Impc::failed_samples() const {
  int sum = 0;
  for (const auto& worker : workers_) sum += worker->failed_samples;
  return sum;
}

void Impc::take_step(int t, Trajectory& nominal) {
  const std::span<double> u = as_span(nominal.commands.row(t));
  model_.actuation.clamp(u);
  follower_.follow(u);
  nominal.states.row(t + 1) = as_vector(follower_.q());
}

Impc::Stance Impc::stance_at(int iteration, double trust_region) const {
  constexpr double kKappaGrowth = 50;
  // A barrier smooths a contact of stiffness k over a width of sqrt(8 / (kappa k)). By default,
  // that is a little less than the randomised schemes' first noise.
  const Scales scales(model_);
  const double first = options_.kappa.value_or(
      16 / (scales.robot_stiffness * std::pow(options_.sigma * scales.size, 2)));
  const double last = options_.final_kappa.value_or(kKappaGrowth * first);
  const double progress = iteration / std::max(options_.iterations - 1.0, 1.0);
  const bool exact = options_.smoothing == SmoothingScheme::kExact;
  return {{.smoothing = options_.smoothing,
           .kappa = first * std::pow(last / first, progress),
           .sigma = options_.sigma / std::pow(iteration + 1, 0.8) * unit_.tail(model_.nu()),
           .samples = options_.samples,
           .threads = 1,
           .tolerance = exact ? 1e-9 : 1e-6},
          trust_region,
          1 - progress};
}

/// Keeps each force between a robot and an object, as the smoothed step predicts it, in a pyramid
/// inside its cone. One edge of the pyramid lies the way the force leans, so that it starts inside.
void Impc::add_force_cones(QpStage& stage, Worker& worker) const {
  const Step& step = worker.linearizer.step();
  const std::vector<cone::Triple>& forces = step.solution().z;
  const auto grips = [&](int c) {
    const ClusterPair& pair = model_.cluster_pairs[step.contacts()[c].cluster_pair];
    return involves(model_, pair, Role::kRobot) && involves(model_, pair, Role::kObject);
  };
  double firmest = 0;
  for (int c = 0; c < std::ssize(forces); ++c) {
    if (grips(c)) firmest = std::max(firmest, forces[c][0]);
  }
  constexpr double kLeastShare = 0.05;  // Of the firmest force, for a contact to count.
  // The prediction is rough, so the user's constraints come first.
  constexpr double kSoftness = 1e-3;
  const int nu = model_.nu();
  for (int c = 0; c < std::ssize(forces); ++c) {
    if (!grips(c) || forces[c][0] < kLeastShare * firmest) continue;
    worker.linearizer.sensitivity().force_slopes(step, c, worker.force_slopes);
    const double size = (worker.force_slopes.leftCols(nu) * unit_.tail(nu).asDiagonal()).norm();
    const double scale = std::sqrt(kSoftness * objective_.stiffness()) / (size + forces[c][0]);
    const Eigen::Index first = stage.b.size();
    stage.C.conservativeResize(first + 4, Eigen::NoChange);
    stage.b.conservativeResize(first + 4);
    for (int face = 0; face < 4; ++face) {
      const double angle = std::atan2(forces[c][2], forces[c][1]) + (face + 0.5) * kPi / 2;
      const Eigen::RowVector3d outward{-1, std::numbers::sqrt2 * std::cos(angle),
                                       std::numbers::sqrt2 * std::sin(angle)};
      stage.C.row(first + face) = scale * outward.lazyProduct(worker.force_slopes);
      stage.b[first + face] = -scale * outward.dot(as_vector(forces[c]));
    }
  }
}

/// Writes step t's stage of the program, in displacements from the trajectory.
void Impc::expand(int t, const Stance& stance, Worker& worker) {
  const auto& [smoothing, trust_region, drift] = stance;
  const int nu = model_.nu();
  const auto q = as_span(nominal_.states.row(t));
  const auto u = as_span(nominal_.commands.row(t));
  QpStage& stage = qp_.stages[t];
  LinearModel& model = worker.linear;
  worker.linearizer.run(q, u, smoothing, model);
  worker.failed_samples += std::max<int>(model.failed_samples, model.status != StepStatus::kSolved);
  stage.F.resize(model_.nv(), nu + model_.nv());
  stage.F << model.B, model.A;
  stage.c.resize(model_.nv());
  difference(model_, as_span(nominal_.states.row(t + 1)), as_span(model.q_next), as_span(stage.c));
  stage.c *= drift;
  objective_.expand(nominal_, t, stage);

  const auto unit = unit_.tail(nu);
  stage.stiffness = objective_.stiffness() * unit.cwiseAbs2().cwiseInverse();
  // Damping spares the bounds most of their work, and the program most of its factorisations.
  constexpr double kDamping = 0.1;
  stage.damping = kDamping * std::pow(options_.trust_region / trust_region, 2) * stage.R;
  stage.lower = -trust_region * unit;
  stage.upper = trust_region * unit;
  for (int j = 0; j < nu; ++j) {
    const Range& range = model_.actuation[j].commands;
    stage.lower[j] = std::max(stage.lower[j], range.lower - u[j]);
    stage.upper[j] = std::min(stage.upper[j], range.upper - u[j]);
  }

  if (!options_.force_cones) return;
  if (smoothing.smoothing != SmoothingScheme::kAnalytic) {
    worker.linearizer.run(q, u, {.kappa = smoothing.kappa, .tolerance = smoothing.tolerance},
                          model);
  }
  if (model.status == StepStatus::kSolved) add_force_cones(stage, worker);
}

bool Impc::iterate(int iteration, double trust_region, const std::function<bool()>& poll) {
  const Stance stance = stance_at(iteration, trust_region);
  const int threads = static_cast<int>(workers_.size());
  const int between_polls = 16 * threads;
  for (int first = 0; first < options_.steps; first += between_polls) {
    parallel_for(std::min(between_polls, options_.steps - first), threads, [&](int i, int worker) {
      Stance seeded = stance;
      seeded.smoothing.seed = Random(options_.seed, iteration * options_.steps + first + i).bits();
      expand(first + i, seeded, *workers_[worker]);
    });
    if (!poll()) return false;
  }

  qp_.reset();
  Trajectory next = nominal_;
  Vector u_before = Vector::Zero(model_.nu());
  Vector x(model_.nv());
  follower_.start(as_span(nominal_.states.row(0)), as_span(objective_.command_in_force()));
  for (int t = 0; t < options_.steps; ++t) {
    difference(model_, as_span(nominal_.states.row(t)), as_span(next.states.row(t)), as_span(x));
    // A solve that stops short still gives a useful input, and the true cost judges the outcome.
    qp_.solve(t, u_before, x);
    const QpStage& stage = qp_.stages[t];
    if (qp_.input(t).allFinite()) {
      next.commands.row(t) += qp_.input(t).cwiseMax(stage.lower).cwiseMin(stage.upper).transpose();
    }
    take_step(t, next);
    u_before = next.commands.row(t) - nominal_.commands.row(t);
    if (!poll()) return false;
  }
  nominal_ = std::move(next);
  return true;
}

}  // namespace dexplan
