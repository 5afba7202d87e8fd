// Poses, motions and mass matrices. Nothing here allocates.
#pragma once

#include <span>

#include "geometry/rotation.h"
#include "model/model.h"

namespace dexplan {

/// The quaternion that starts at q[iq].
inline Quaternion quaternion_at(std::span<const double> q, int iq) {
  return {q[iq], {q[iq + 1], q[iq + 2], q[iq + 3]}};
}

inline void set_quaternion(std::span<double> q, int iq, const Quaternion& value) {
  q[iq] = value.w;
  for (int i = 0; i < 3; ++i) q[iq + 1 + i] = value.v[i];
}

/// Overwrites X_WB with the pose of each body at configuration q.
void forward_kinematics(const Model& model, std::span<const double> q, std::span<Pose> X_WB);

/// The velocity of a rigid body: its turning, and the motion of one point fixed to it.
struct Twist {
  Vec3 angular;
  Vec3 linear;
};

/// The number of displacements that a body's own joint has.
inline int joint_size(const Body& body) { return body.joint == JointType::kFree ? 6 : 1; }

/// What one unit of a joint's k-th displacement does to a point p_W below it, in world axes and
/// before any coupling.
inline Twist joint_twist(const Body& body, const Pose& X_WB, int k, const Vec3& p_W) {
  const bool free = body.joint == JointType::kFree;
  const Vec3 axis = free ? Mat3{}.col(k % 3) : X_WB.R * body.axis;
  if (free ? k < 3 : body.joint == JointType::kSlider) return {{}, axis};
  return {axis, cross(axis, p_W - X_WB.p)};
}

/// Calls visit(v, twist) for each displacement that moves a point of a body, at configuration q.
template <class Visit>
void for_each_twist(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
                    int index, const Vec3& p_W, const Visit& visit) {
  for (; index > 0; index = model.bodies[index].parent) {
    const Body& body = model.bodies[index];
    const double rate = body.coupling.rate(q[body.iq]);
    for (int k = 0; k < joint_size(body); ++k) {
      const Twist twist = joint_twist(body, X_WB[index], k, p_W);
      visit(body.iv + k, Twist{rate * twist.angular, rate * twist.linear});
    }
  }
}

/// q_next = q moved by the displacement delta. They may be the same array.
void integrate(const Model& model, std::span<const double> q, std::span<const double> delta,
               std::span<double> q_next);

/// The displacement that takes `from` to `to`. Only as many entries are found as `delta` has, so
/// nv_objects of them need only the objects' coordinates.
void difference(const Model& model, std::span<const double> from, std::span<const double> to,
                std::span<double> delta);

/// Overwrites the objects' mass matrix M, whose rows are `stride` apart, and their weights
/// [N or N m]. Both have nv_objects rows.
void object_dynamics(const Model& model, std::span<const double> q, std::span<const Pose> X_WB,
                     double* M, int stride, std::span<double> weight);

}  // namespace dexplan
