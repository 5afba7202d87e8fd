// The paper's local Mahalanobis metric, and the poses that it is asked about.
#pragma once

#include <span>

#include "base/random.h"
#include "dexplan/simulator.h"
#include "task/scene_data.h"

namespace dexplan {

/// Where one step can take the objects from one state. Lengths are in units, as in Scales.
class LocalMetric {
 public:
  /// `unit` must outlive it, as must the model.
  LocalMetric(const Model& model, const Vector& unit, const LinearModel& linear, double gamma);

  /// Overwrites `error` with the displacement from where the step leads to a target.
  void error_to(const Goal& target, Vector& error) const;
  /// sqrt(error' inverse(B B' + gamma I) error). It overwrites `scratch`, of nv_objects.
  double distance(const Goal& target, Vector& scratch) const;

  /// The objects' rows.
  const Matrix& B() const { return B_; }
  /// The configuration to which the step leads.
  const Vector& centre() const { return centre_; }
  /// An entry of the lower triangular matrix that turns a displacement [m or rad] into a vector as
  /// long as its distance.
  double whitening(int row, int column) const { return whiten_(row, column) / (*unit_)[column]; }

 private:
  const Model* model_;
  const Vector* unit_;
  Vector centre_;
  Matrix B_;
  Matrix whiten_;  ///< The inverse of a Cholesky factor of B B' + gamma I.
};

}  // namespace dexplan
