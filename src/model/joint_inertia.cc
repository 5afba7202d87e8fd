#include "model/joint_inertia.h"

#include "model/kinematics.h"

namespace dexplan {

std::vector<double> joint_inertia(const Model& model, std::span<const double> q) {
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, q, X_WB);
  std::vector<double> diagonal(model.nv());
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    const Inertia inertia = X_WB[b] * model.bodies[b].inertia;
    for (int above = b; above > 0; above = model.bodies[above].parent) {
      const Body& joint = model.bodies[above];
      const double rate = joint.coupling.rate(q[joint.iq]);
      for (int k = 0; k < joint_size(joint); ++k) {
        const auto [angular, linear] = joint_twist(joint, X_WB[above], k, inertia.centre);
        diagonal[joint.iv + k] +=
            rate * rate *
            (inertia.mass * squared_norm(linear) + dot(angular, inertia.tensor * angular));
      }
    }
  }
  return diagonal;
}

}  // namespace dexplan
