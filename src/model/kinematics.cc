#include "model/kinematics.h"

#include <algorithm>

namespace dexplan {

void forward_kinematics(const Model& model, std::span<const double> q, std::span<Pose> X_WB) {
  X_WB[0] = {};
  for (std::size_t b = 1; b < model.bodies.size(); ++b) {
    const Body& body = model.bodies[b];
    const int iq = body.iq;
    if (body.joint == JointType::kFree) {
      X_WB[b] = {to_matrix(quaternion_at(q, iq + 3)), {q[iq], q[iq + 1], q[iq + 2]}};
      continue;
    }
    const Pose X_WJ = X_WB[body.parent] * body.X_PJ;
    const double position = body.coupling.position(q[iq]);
    if (body.joint == JointType::kHinge) {
      X_WB[b] = {X_WJ.R * axis_angle(body.axis, position), X_WJ.p};
    } else {
      X_WB[b] = {X_WJ.R, X_WJ * (position * body.axis)};
    }
  }
}

void integrate(const Model& model, std::span<const double> q, std::span<const double> delta,
               std::span<double> q_next) {
  for (int v = 0; v < model.nv(); ++v) {
    const int iq = model.dofs[v].iq;
    if (model.dofs[v].type != DofType::kFreeRotation) {
      q_next[iq] = q[iq] + delta[v];
      continue;
    }
    const Quaternion turn = from_rotation_vector({delta[v], delta[v + 1], delta[v + 2]});
    set_quaternion(q_next, iq, normalized(turn * quaternion_at(q, iq)));
    v += 2;
  }
}

void difference(const Model& model, std::span<const double> from, std::span<const double> to,
                std::span<double> delta) {
  for (std::size_t v = 0; v < delta.size(); ++v) {
    const int iq = model.dofs[v].iq;
    if (model.dofs[v].type != DofType::kFreeRotation) {
      delta[v] = to[iq] - from[iq];
      continue;
    }
    const Vec3 r = to_rotation_vector(quaternion_at(to, iq) * conjugate(quaternion_at(from, iq)));
    for (int i = 0; i < 3; ++i) delta[v + i] = r[i];
    v += 2;
  }
}

void object_dynamics(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
                     double* M, int stride, std::span<double> weight) {
  const int n = model.nv_objects();
  for (int i = 0; i < n; ++i) std::fill_n(&M[static_cast<std::ptrdiff_t>(i) * stride], n, 0.0);
  std::fill_n(weight.begin(), n, 0.0);
  for (const int b : model.undriven_bodies) {
    const Inertia& inertia = model.bodies[b].inertia;
    if (inertia.mass == 0) continue;
    const Mat3& R_WB = X_WB[b].R;
    const Vec3 centre = X_WB[b] * inertia.centre;
    for_each_twist(model, q, X_WB, b, centre, [&](int i, const Twist& row) {
      if (i >= n) return;
      const Vec3 linear = inertia.mass * row.linear;
      const Vec3 angular = R_WB * (inertia.tensor * transpose_times(R_WB, row.angular));
      weight[i] += dot(linear, model.dynamics.gravity);
      for_each_twist(model, q, X_WB, b, centre, [&](int j, const Twist& column) {
        if (j >= n) return;
        M[i * stride + j] += dot(linear, column.linear) + dot(angular, column.angular);
      });
    });
  }
}

}  // namespace dexplan
