#pragma once

#include <Eigen/Cholesky>
#include <span>
#include <vector>

#include "dexplan/types.h"
#include "model/placement.h"
#include "model/scales.h"

namespace dexplan {

/// How the objects' poses are measured.
struct Sensing {
  double period = 0;              ///< [s]
  double max_latency = 0;         ///< [s]
  double position_noise = 0.001;  ///< [m] The deviation of a reading's noise, and of its bias.
  double angle_noise = 0.01;      ///< [rad] Likewise.
};

/// A Kalman filter for the objects' poses, and for the bias and latency of their readings. What
/// tells those apart is touch: the joints are measured exactly and at once, so a link that presses
/// on an object shows where its surface is, and how it moves. Only the constructor allocates.
///
/// Use, in each period: update(), then touch() and stick() for what is known to be in contact.
class TouchFilter {
 public:
  /// The model and the scales must outlive it.
  TouchFilter(const Model& model, const Scales& scales, const Sensing& sensing);

  /// @param expected The objects' displacement since the last call, where no contact shows it.
  void update(std::span<const double> measured, std::span<const double> expected);
  /// Takes in that a contact's distance is zero, give or take a deviation [m], unless that is
  /// beyond belief.
  /// @param placement At the estimate that update() made.
  void touch(const Placement& placement, const Contact& contact, double deviation);
  /// Takes a contact not to slip until the next update().
  void stick(const Placement& placement, const Contact& contact);

  /// Makes the pose start afresh from the next reading. The bias and the latency are kept.
  void restart() { started_ = false; }
  void set_bias(std::span<const double> bias);

  /// The robots' joints are as they were measured.
  std::span<const double> estimate() const { return estimate_; }
  /// The objects' displacement in the last period, as expected and felt.
  std::span<const double> motion() const { return {motion_.data(), noise_.size()}; }
  /// What the last reading added to that.
  std::span<const double> surprise() const { return {surprise_.data(), noise_.size()}; }
  /// [m] The largest deviation of an object's estimated position, along any axis.
  double doubt() const;
  /// [s]
  double latency() const { return latency_; }

 private:
  void start(std::span<const double> measured);
  void move(std::span<const double> measured, std::span<const double> expected);
  void read(std::span<const double> measured);
  /// Takes in that row_ times the state's error is `residual`, and adds the outcome to change_.
  void observe(double residual, double variance, double most_deviations);
  /// Makes the part of change_ that has not been made yet.
  void apply_change();
  std::span<const int> find_jacobian(const Placement& placement, const Contact& contact);

  const Model& model_;
  const Scales& scales_;
  const Sensing sensing_;
  const Eigen::Index n_;  ///< The objects' displacements.
  std::vector<double> noise_, estimate_;
  std::vector<Vec3> jacobian_;
  bool started_ = false;
  double latency_;
  Vector bias_, motion_, surprise_, innovation_, velocity_, step_;
  Matrix motions_;  ///< A ring of the latest, as far back as a reading may be.
  Eigen::Index newest_ = 0;

  // The state is the pose, the bias and then the latency.
  Matrix covariance_;
  Vector row_, gain_;
  Vector change_, applied_;  ///< Since the contacts were found.

  /// The objects' rows of the sum of J'J, over the contacts that stick.
  Matrix sticking_;
  Matrix normal_;
  Eigen::LLT<Matrix> factors_;
};

}  // namespace dexplan
