#include "trajectory/centres.h"

#include "model/kinematics.h"
#include "trajectory/rules.h"

namespace dexplan {

ObjectCentres::ObjectCentres(const Model& model, std::span<const double> start)
    : model_(model), X_WB_(model.bodies.size()) {
  int count = 0;
  while (count + 1 < std::ssize(model.bodies) && model.role(count + 1) == Role::kObject) ++count;
  centres_.resize(norm(model.dynamics.gravity) > 0 ? 3 * count : 0);
  starts_falling_ = size() > 0 && would_fall(model, start);
}

const Vector& ObjectCentres::at(std::span<const double> q) {
  forward_kinematics(model_, q, X_WB_);
  for (int i = 0; i < size(); ++i)
    centres_[i] = (X_WB_[1 + i / 3] * model_.bodies[1 + i / 3].inertia.centre)[i % 3];
  return centres_;
}

}  // namespace dexplan
