#include "planning/paper/local_metric.h"

#include <Eigen/Cholesky>

#include "base/spans.h"
#include "model/kinematics.h"
#include "trajectory/rules.h"

namespace dexplan {

LocalMetric::LocalMetric(const Model& model, const Vector& unit, const LinearModel& linear,
                         double gamma)
    : model_(&model), unit_(&unit), centre_(linear.q_next) {
  const int n = model.nv_objects();
  B_ = unit.head(n).cwiseInverse().asDiagonal() * linear.B.topRows(n) *
       unit.tail(model.nu()).asDiagonal();
  whiten_.setIdentity(n, n);
  const Matrix spread = B_.lazyProduct(B_.transpose()) + gamma * whiten_;
  spread.llt().matrixL().solveInPlace(whiten_);
}

void LocalMetric::error_to(const Goal& target, Vector& error) const {
  target.residual(*model_, as_span(centre_), as_span(error));
  error.array() /= unit_->head(error.size()).array();
}

double LocalMetric::distance(const Goal& target, Vector& scratch) const {
  error_to(target, scratch);
  return whiten_.lazyProduct(scratch).norm();
}

}  // namespace dexplan
