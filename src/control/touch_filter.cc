#include "control/touch_filter.h"

#include <algorithm>

#include "base/spans.h"
#include "control/measured_state.h"
#include "model/kinematics.h"

namespace dexplan {

TouchFilter::TouchFilter(const Model& model, const Scales& scales, const Sensing& sensing)
    : model_(model),
      scales_(scales),
      sensing_(sensing),
      n_(model.nv_objects()),
      estimate_(model.nq()),
      jacobian_(model.nv()),
      latency_(0),
      factors_(n_) {
  constexpr double kLongestLatency = 0.2;  // [s]
  const double longest = std::min(sensing.max_latency, kLongestLatency);
  bias_ = motion_ = surprise_ = innovation_ = velocity_ = Vector::Zero(n_);
  step_ = Vector::Zero(model.nv());
  motions_ = Matrix::Zero(1 + static_cast<int>(longest / sensing.period), n_);
  row_ = gain_ = change_ = applied_ = Vector::Zero(2 * n_ + 1);
  covariance_ = Matrix::Zero(2 * n_ + 1, 2 * n_ + 1);
  sticking_ = Matrix::Zero(n_, model.nv());
  normal_ = Matrix::Zero(n_, n_);
  for (int v = 0; v < n_; ++v) {
    noise_.push_back(reading_noise(model, v, {sensing.position_noise, sensing.angle_noise}));
    // A robot's passive joints are measured as its driven ones are.
    if (model.moves_object(v)) covariance_(n_ + v, n_ + v) = noise_[v] * noise_[v];
  }
  covariance_(2 * n_, 2 * n_) = longest * longest / 4;
}

void TouchFilter::set_bias(std::span<const double> bias) { bias_ = as_vector(bias); }

double TouchFilter::doubt() const {
  double variance = 0;
  for (int v = 0; v < n_; ++v) {
    if (!model_.dofs[v].angular()) variance = std::max(variance, covariance_(v, v));
  }
  return std::sqrt(variance);
}

/// The pose is the reading less the bias, and so shares the bias's error.
void TouchFilter::start(std::span<const double> measured) {
  step_.setZero();
  step_.head(n_) = -bias_;
  integrate(model_, measured, as_span(step_), estimate_);
  covariance_.topRows(n_) = -covariance_.middleRows(n_, n_);
  covariance_.leftCols(n_) = -covariance_.middleCols(n_, n_);
  for (int v = 0; v < n_; ++v) covariance_(v, v) += noise_[v] * noise_[v];
  motions_.setZero();
  motion_.setZero();
  surprise_.setZero();
  started_ = true;
}

/// The objects go with the links that stick to them, and otherwise as was expected.
void TouchFilter::move(std::span<const double> measured, std::span<const double> expected) {
  constexpr double kTrustInExpected = 0.02;  // Against 1 for a contact.
  constexpr double kPoseLag = 0.08;          // [s] Of the estimate, behind a motion that is unfelt.
  constexpr double kBiasLag = 100;           // [s] In which the bias may change by its deviation.
  const int nu = model_.nu();
  step_.tail(nu) = as_vector(measured.last(nu)) - as_vector(estimate_).tail(nu);
  normal_ = sticking_.leftCols(n_);
  motion_.noalias() = -sticking_.rightCols(nu).lazyProduct(step_.tail(nu));
  for (int v = 0; v < n_; ++v) {
    const double weight = kTrustInExpected * std::pow(scales_.size / scales_.unit[v], 2);
    normal_(v, v) += weight;
    motion_[v] += weight * expected[v];
    covariance_(v, v) += std::pow(noise_[v] * sensing_.period / kPoseLag, 2);
    if (model_.moves_object(v))
      covariance_(n_ + v, n_ + v) += noise_[v] * noise_[v] * sensing_.period / kBiasLag;
  }
  factors_.compute(normal_).solveInPlace(motion_);
  newest_ = (newest_ + 1) % motions_.rows();
  motions_.row(newest_) = step_.head(n_) = motion_;
  integrate(model_, estimate_, as_span(step_), estimate_);
}

void TouchFilter::observe(double residual, double variance, double most_deviations) {
  residual -= row_.dot(change_);
  gain_.noalias() = covariance_.lazyProduct(row_);
  const double total = row_.dot(gain_) + variance;
  if (residual * residual > most_deviations * most_deviations * total) return;
  change_ += residual / total * gain_;
  for (Eigen::Index i = 0; i < gain_.size(); ++i)
    covariance_.row(i) -= gain_[i] / total * gain_.transpose();
}

void TouchFilter::apply_change() {
  applied_ = change_ - applied_;
  step_.setZero();
  step_.head(n_) = applied_.head(n_);
  integrate(model_, estimate_, as_span(step_), estimate_);
  bias_ += applied_.segment(n_, n_);
  latency_ = std::clamp(latency_ + applied_[2 * n_], 0.0,
                        sensing_.period * static_cast<double>(motions_.rows() - 1));
  applied_ = change_;
}

/// A reading is the pose as it was, plus the bias.
void TouchFilter::read(std::span<const double> measured) {
  constexpr double kJump = 5;  // Deviations, past which the object itself must have moved.
  shortest_difference(model_, estimate_, measured, as_span(innovation_));
  innovation_ -= bias_;
  for (Eigen::Index age = 0; age < motions_.rows(); ++age) {
    const double share = latency_ / sensing_.period - static_cast<double>(age);
    if (share <= 0) break;
    innovation_ += std::min(share, 1.0) *
                   motions_.row((newest_ + motions_.rows() - age) % motions_.rows()).transpose();
  }
  velocity_ = motions_.colwise().mean().transpose() / sensing_.period;
  for (int v = 0; v < n_; ++v) {
    if (std::abs(innovation_[v]) > kJump * noise_[v])
      covariance_(v, v) += std::pow(innovation_[v] / kJump, 2);
    row_.setZero();
    row_[v] = row_[n_ + v] = 1;
    row_[2 * n_] = -velocity_[v];
    observe(innovation_[v], noise_[v] * noise_[v], kInfinity);
  }
  surprise_ = change_.head(n_);
  apply_change();
}

void TouchFilter::update(std::span<const double> measured, std::span<const double> expected) {
  change_.setZero();
  applied_.setZero();
  if (started_) {
    move(measured, expected);
    read(measured);
  } else {
    start(measured);
  }
  for (int v = 0; v < model_.nv(); ++v) {
    if (!model_.moves_object(v)) estimate_[model_.dofs[v].iq] = measured[model_.dofs[v].iq];
  }
  change_.setZero();
  applied_.setZero();
  sticking_.setZero();
}

std::span<const int> TouchFilter::find_jacobian(const Placement& placement,
                                                const Contact& contact) {
  const std::span<const int> columns =
      model_.groups[model_.cluster_pairs[contact.cluster_pair].group];
  placement.contact_jacobian(contact, std::span(jacobian_).first(columns.size()));
  return columns;
}

void TouchFilter::touch(const Placement& placement, const Contact& contact, double deviation) {
  constexpr double kBelievable = 4;  // Deviations.
  const std::span<const int> columns = find_jacobian(placement, contact);
  row_.setZero();
  for (std::size_t k = 0; k < columns.size() && columns[k] < n_; ++k)
    row_[columns[k]] = dot(contact.normal, jacobian_[k]);
  observe(-contact.distance, deviation * deviation, kBelievable);
  apply_change();
}

void TouchFilter::stick(const Placement& placement, const Contact& contact) {
  const std::span<const int> columns = find_jacobian(placement, contact);
  for (std::size_t k = 0; k < columns.size() && columns[k] < n_; ++k) {
    for (std::size_t l = 0; l < columns.size(); ++l)
      sticking_(columns[k], columns[l]) += dot(jacobian_[k], jacobian_[l]);
  }
}

}  // namespace dexplan
