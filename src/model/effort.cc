#include "model/effort.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

void holding_efforts(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
                     std::span<double> efforts) {
  const int first = model.nv_objects();
  std::ranges::fill(efforts, 0);
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    if (model.role(b) != Role::kRobot) continue;
    const Body& body = model.bodies[b];
    const auto bear = [&](const Inertia& part, double sign) {
      if (part.mass == 0) return;
      const Vec3 weight = (sign * part.mass) * model.dynamics.gravity;
      for_each_twist(model, q, X_WB, b, X_WB[b] * part.centre, [&](int v, const Twist& twist) {
        if (v >= first) efforts[v - first] -= dot(twist.linear, weight);
      });
    };
    bear(body.inertia, 1);
    bear(body.compensated, -1);
    if (body.iv < first || body.forces.stiffness == 0) continue;
    const double x = q[body.iq];
    efforts[body.iv - first] += body.coupling.rate(x) * body.forces.stiffness *
                                (body.coupling.position(x) - body.forces.rest);
  }
}

Load heaviest_load(const Model& model, std::span<const double> q, std::span<const double> u,
                   std::span<const double> holding) {
  const Actuation& actuation = model.actuation;
  const std::span<const double> joints = actuation.joints(q);
  Load heaviest;
  for (int j = 0; j < actuation.size() && actuation.limits_effort; ++j) {
    const double share = actuation[j].load(actuation[j].force(u[j], joints[j]) + holding[j]);
    if (share > heaviest.share) heaviest = {share, j};
  }
  return heaviest;
}

}  // namespace dexplan
