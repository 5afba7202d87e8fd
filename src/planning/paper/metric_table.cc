#include "planning/paper/metric_table.h"

#include "model/kinematics.h"

namespace dexplan {
namespace {

/// acos(w) / sqrt(1 - w^2) for w from 0 to 1, by its series about 1.
template <class Lanes>
Lanes angle_over_sine(const Lanes& w) {
  constexpr int kTerms = 13;
  const Lanes t = 1 - w;
  Lanes sum = Lanes::Ones();
#pragma GCC unroll 13
  for (int k = kTerms; k > 0; --k) sum = 1 + static_cast<float>(k / (2.0 * k + 1)) * t * sum;
  return sum;
}

}  // namespace

MetricTable::MetricTable(const Model& model)
    : model_(model),
      rows_(model.nq_objects() + model.nv_objects() * (model.nv_objects() + 1) / 2),
      error_(model.nv_objects()) {}

void MetricTable::add(const LocalMetric& metric) {
  const int lane = size_++ % kWidth;
  if (lane == 0) blocks_.resize(blocks_.size() + rows_, Lanes::Zero());
  Lanes* row = &blocks_[blocks_.size() - rows_];
  for (int i = 0; i < model_.nq_objects(); ++i)
    (*row++)[lane] = static_cast<float>(metric.centre()[i]);
  for (int i = 0; i < model_.nv_objects(); ++i) {
    for (int j = 0; j <= i; ++j) (*row++)[lane] = static_cast<float>(metric.whitening(i, j));
  }
}

void MetricTable::find_errors(const Lanes* centres, const Goal& target) {
  constexpr auto kTurn = static_cast<float>(2 * kPi);
  for (int v = 0; v < model_.nv_objects(); ++v) {
    const Dof& dof = model_.dofs[v];
    const Lanes* c = centres + dof.iq;
    const auto goal = [&](int i) { return static_cast<float>(target.q[dof.iq + i]); };
    if (dof.type != DofType::kFreeRotation) {
      error_[v] = goal(0) - c[0];
      if (dof.type == DofType::kHinge && std::isinf(dof.upper))
        error_[v] -= kTurn * (error_[v] / kTurn).round();
      continue;
    }
    // The rotation vector of goal * conjugate(centre), the shorter way round.
    const Lanes w = goal(0) * c[0] + goal(1) * c[1] + goal(2) * c[2] + goal(3) * c[3];
    const Lanes scale = 2 * angle_over_sine<Lanes>(w.abs()) * (w + 1e-30F) / (w + 1e-30F).abs();
    for (int i = 1; i <= 3; ++i) {
      const int j = i % 3 + 1;
      const int k = j % 3 + 1;
      error_[v + i - 1] =
          scale * (goal(i) * c[0] - goal(0) * c[i] - goal(j) * c[k] + goal(k) * c[j]);
    }
    v += 2;
  }
  for (int v = 0; v < model_.nv_objects(); ++v) {
    if (!target.aimed[v]) error_[v].setZero();
  }
}

int MetricTable::nearest(const Goal& target) {
  int best = 0;
  float least = std::numeric_limits<float>::infinity();
  const Lanes* row = blocks_.data();
  for (int first = 0; first < size_; first += kWidth) {
    find_errors(row, target);
    row += model_.nq_objects();
    Lanes squared = Lanes::Zero();
    for (int i = 0; i < model_.nv_objects(); ++i) {
      Lanes whitened = Lanes::Zero();
      for (int j = 0; j <= i; ++j) whitened += *row++ * error_[j];
      squared += whitened.square();
    }
    for (int lane = 0; lane < std::min(kWidth, size_ - first); ++lane) {
      if (squared[lane] >= least) continue;
      least = squared[lane];
      best = first + lane;
    }
  }
  return best;
}

}  // namespace dexplan
