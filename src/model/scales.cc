#include "model/scales.h"

#include <algorithm>

namespace dexplan {
namespace {

/// The geometric mean of some values; 1 if there are none.
class Typical {
 public:
  void add(double value) {
    log_sum_ += std::log(value);
    ++count_;
  }
  double value() const { return std::exp(log_sum_ / std::max(count_, 1)); }

 private:
  double log_sum_ = 0;
  int count_ = 0;
};

/// Whether gravity can do work on a body: not on one that only slides across it or turns about it.
bool can_fall(const Model& model, int index) {
  constexpr double kAligned = 1e-6;
  const Vec3& gravity = model.dynamics.gravity;
  const Body& body = model.bodies[index];
  if (body.joint == JointType::kFree) return true;
  Mat3 R_WJ;
  for (int b = index; b > 0; b = model.bodies[b].parent) R_WJ = model.bodies[b].X_PJ.R * R_WJ;
  const Vec3 axis = R_WJ * body.axis;
  const double work =
      body.joint == JointType::kSlider ? std::abs(dot(axis, gravity)) : norm(cross(axis, gravity));
  return work > kAligned || (body.parent > 0 && can_fall(model, body.parent));
}

}  // namespace

Scales::Scales(const Model& model) {
  // Half the longest side of each body's box, which unlike a bounding radius ignores corners.
  std::vector<Vec3> lower(model.bodies.size(), {kInfinity, kInfinity, kInfinity});
  std::vector<Vec3> upper(model.bodies.size(), -lower[0]);
  for (const Geom& geom : model.geoms) {
    for (int i = 0; i < 3; ++i) {
      const Vec3 along = transpose(geom.X_BG.R).col(i);
      const auto reach = [&](const Vec3& d) { return (geom.X_BG * support(geom.shape, d))[i]; };
      lower[geom.body][i] = std::min(lower[geom.body][i], reach(-along));
      upper[geom.body][i] = std::max(upper[geom.body][i], reach(along));
    }
  }
  Typical radius;
  Typical mass;
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    if (model.role(b) != Role::kObject) continue;
    const Vec3 side = upper[b] - lower[b];
    if (side.x > 0) radius.add(std::max({side.x, side.y, side.z}) / 2);
    const double kilograms = model.bodies[b].inertia.mass;
    if (kilograms > 0) mass.add(kilograms);
    if (can_fall(model, b)) weight += kilograms * norm(model.dynamics.gravity);
  }
  size = radius.value();
  object_stiffness =
      mass.value() * model.dynamics.inertia_scale / std::pow(model.dynamics.time_step, 2);

  Typical stiffness;
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    unit.push_back(dof.angular() ? 1 : size);
    if (v >= model.nv_objects())
      stiffness.add(model.actuator_of(v).stiffness / (model.levers[v] * model.levers[v]));
  }
  robot_stiffness = stiffness.value();
  for (int j = 0; j < model.nu() && model.actuation.limits_effort; ++j) {
    const double effort = model.actuation[j].max_effort();
    if (effort > 0) strength = std::min(strength, effort / model.levers[model.nv_objects() + j]);
  }
}

}  // namespace dexplan
