#include "dynamics/linearizer.h"

#include <algorithm>

#include "base/parallel.h"
#include "base/require.h"
#include "base/spans.h"
#include "dynamics/arguments.h"
#include "model/scales.h"
#include "smoothing/kernel.h"

namespace dexplan {

Vector scaled_units(const Model& model, double radians) {
  return radians * as_vector(Scales(model).unit);
}

Linearizer::Linearizer(const Model& model)
    : model_(model),
      unit_(scaled_units(model, 1)),
      step_(model),
      batch_(model),
      sensitivities_(1),
      sigma_(model.nu()),
      state_sigma_(model.nv()) {}

void Linearizer::choose_noise(const LinearizeOptions& options) {
  constexpr double kDefaultSigma = 0.1;  // [units]
  sigma_ = kDefaultSigma * unit_.tail(model_.nu());
  state_sigma_.setZero();
  if (options.sigma.size() > 0) spread_values("sigma", options.sigma, sigma_);
  if (options.state_sigma.size() > 0)
    spread_values("state_sigma", options.state_sigma, state_sigma_);
  int fewest = 1;
  if (options.smoothing == SmoothingScheme::kZerothOrder) {
    for (const double sigma : sigma_) require_positive("sigma", sigma);
    fewest += options.by_state ? model_.nv() : model_.nu();
  }
  require_within("samples", options.samples, fewest, 1e5);

  noise_.resize(options.samples, model_.nu());
  Random random(options.seed);
  draw_noise(options.kernel, random, noise_);
  const bool pairs = options.smoothing == SmoothingScheme::kZerothOrder && options.by_state;
  state_noise_.resize(options.samples, pairs || state_sigma_.any() ? model_.nv() : 0);
  draw_noise(options.kernel, random, state_noise_);
}

/// Takes the exact step of each sample. For the first-order scheme, it sums their slopes too.
void Linearizer::sample(std::span<const double> u, const Vector& state_sigma,
                        const LinearizeOptions& options, Matrix& motions) {
  const bool moved = state_sigma.any();
  const auto prepare = [&](int i, Step& step) {
    Chunk& chunk = chunks_[i / StepBatch::kChunk];
    if (moved) {
      for (int v = 0; v < model_.nv(); ++v) chunk.delta[v] = state_sigma[v] * state_noise_(i, v);
      integrate(model_, step_.q(), chunk.delta, chunk.q);
      step.set_friction_sides(options.friction_sides);
      step.place(chunk.q);
    } else {
      step = step_;
    }
    for (int j = 0; j < model_.nu(); ++j) chunk.u[j] = u[j] + sigma_[j] * noise_(i, j);
    step.command(chunk.u);
  };
  const auto collect = [&](int i, const Step& step, int worker) {
    if (step.solution().status != StepStatus::kSolved) {
      statuses_[i] = step.solution().status;
      return;
    }
    motions.row(i) = as_vector(step.solution().x);
    if (options.smoothing != SmoothingScheme::kFirstOrder) return;
    sensitivities_[worker].run(step, options.by_state);
    chunks_[i / StepBatch::kChunk].slopes += sensitivities_[worker].slopes();
  };
  motions.resize(options.samples, model_.nv());
  batch_.run(options.samples, options.threads, settings_, prepare, collect);
}

/// Fits the slopes to the first `solved` samples. The command's noise would drown the state's, so A
/// comes from pairs that share a command and differ in their state.
void Linearizer::fit(int solved, const LinearizeOptions& options) {
  slopes_.leftCols(model_.nu()) =
      fitted_slope(options.kernel, noise_.topRows(solved), motions_.topRows(solved)) *
      sigma_.cwiseInverse().asDiagonal();
  if (!options.by_state) return;
  twin_motions_.topRows(solved) -= motions_.topRows(solved);
  slopes_.rightCols(model_.nv()) =
      fitted_slope(options.kernel, state_noise_.topRows(solved), twin_motions_.topRows(solved)) *
      (twin_sigma_ - state_sigma_).cwiseInverse().asDiagonal();
}

void Linearizer::estimate(std::span<const double> u, const LinearizeOptions& options,
                          LinearModel& result) {
  choose_noise(options);
  // No command frees a jam, and each sample would take hundreds of times longer than a step to find
  // that out. Only shapes that overlap can jam.
  const auto overlaps = [](const Contact& contact) { return contact.distance < 0; };
  if (!state_sigma_.any() && std::ranges::any_of(step_.contacts(), overlaps) &&
      step_.solve(u, solver_, kInfinity, settings_) == StepStatus::kJammed) {
    result.status = StepStatus::kJammed;
    result.failed_samples = options.samples;
    return;
  }
  const int chunks = (options.samples + StepBatch::kChunk - 1) / StepBatch::kChunk;
  chunks_.resize(chunks);
  for (Chunk& chunk : chunks_) {
    chunk.q.resize(model_.nq());
    chunk.u.resize(model_.nu());
    chunk.delta.resize(model_.nv());
    chunk.slopes.setZero(slopes_.rows(), slopes_.cols());
  }
  sensitivities_.resize(std::min(chunks, thread_count(options.threads)));
  statuses_.assign(options.samples, StepStatus::kSolved);
  sample(u, state_sigma_, options, motions_);
  const bool fitted = options.smoothing == SmoothingScheme::kZerothOrder;
  if (fitted && options.by_state) {
    constexpr double kProbe = 1e-3;  // [units] Where the state has no noise of its own.
    twin_sigma_ = (state_sigma_.array() > 0).select(-state_sigma_, kProbe * unit_);
    sample(u, twin_sigma_, options, twin_motions_);
  }

  int solved = 0;
  for (int i = 0; i < options.samples; ++i) {
    if (statuses_[i] != StepStatus::kSolved) {
      result.status = statuses_[i];
      continue;
    }
    for (Matrix* rows : {&noise_, &state_noise_, &motions_, &twin_motions_}) {
      if (solved < i && i < rows->rows()) rows->row(solved) = rows->row(i);
    }
    ++solved;
  }
  result.failed_samples = options.samples - solved;
  if (solved <= (fitted ? (options.by_state ? model_.nv() : model_.nu()) : 0)) return;
  result.status = StepStatus::kSolved;
  motion_ = motions_.topRows(solved).colwise().mean();
  if (fitted) return fit(solved, options);
  for (const Chunk& chunk : chunks_) slopes_ += chunk.slopes / solved;
}

void Linearizer::run(std::span<const double> q, std::span<const double> u,
                     const LinearizeOptions& options, LinearModel& result) {
  const bool analytic = options.smoothing == SmoothingScheme::kAnalytic;
  const bool once = analytic || options.smoothing == SmoothingScheme::kExact;
  const StepOptions step_options{.kappa = analytic ? options.kappa : kInfinity,
                                 .tolerance = options.tolerance.value_or(once ? 1e-10 : 1e-7),
                                 .friction_sides = options.friction_sides};
  settings_ = solver_settings(step_options);
  step_.set_friction_sides(options.friction_sides);
  step_.place(q);
  motion_.setZero(model_.nv());
  slopes_.setZero(model_.nv(), model_.nu() + (options.by_state ? model_.nv() : 0));
  result.failed_samples = 0;
  result.degenerate = false;
  if (once) {
    result.status = step_.solve(u, solver_, step_options.kappa, settings_);
  } else {
    estimate(u, options, result);
  }
  if (once && result.status == StepStatus::kSolved) {
    sensitivities_[0].run(step_, options.by_state);
    motion_ = as_vector(step_.solution().x);
    slopes_ = sensitivities_[0].slopes();
    result.degenerate = sensitivities_[0].degenerate();
  }
  result.q_next.resize(model_.nq());
  integrate(model_, q, as_span(motion_), as_span(result.q_next));
  slopes_to_model(model_, as_span(motion_), slopes_, result.A, result.B);
}

}  // namespace dexplan
