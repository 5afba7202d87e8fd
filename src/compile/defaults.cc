#include "compile/defaults.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {
namespace {

/// To two significant digits, so that an assumed value can be copied into a scene file.
double rounded(double value) { return to_number(fmt::format("{:.1e}", value)).value_or(value); }

/// [m] That of the smallest object.
double least_radius(const Model& model) {
  double least = kInfinity;
  for (int i = 0; i < std::ssize(model.instances); ++i) {
    const double radius = model.instances[i].role == Role::kObject ? moving_radius(model, i) : 0;
    if (radius > 1e-6) least = std::min(least, radius);
  }
  constexpr double kHandSized = 0.05;  // [m] Where the scene has no object.
  return std::isfinite(least) ? least : kHandSized;
}

/// [kg] Of the heaviest object's moving bodies.
double heaviest_mass(const Model& model) {
  std::vector<double> masses(model.instances.size());
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    const Body& body = model.bodies[b];
    if (model.role(b) == Role::kObject) masses[body.instance] += body.inertia.mass;
  }
  return std::ranges::max(masses);
}

/// [m] The longest lever of any hinge of the robots, or of one of them.
double robot_reach(const Model& model, int instance = -1) {
  double reach = 0;
  for (int v = model.nv_objects(); v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    if (!dof.angular() || (instance >= 0 && dof.instance != instance)) continue;
    reach = std::max(reach, model.levers[v]);
  }
  return reach;
}

double default_inertia_scale(const Model& model) {
  // An object gives way like a spring of epsilon m / h^2, which should be far softer than the robot
  // and yet not let the object fly. Unsupported, it falls g h^2 / epsilon in a step: 2.5 cm or
  // more.
  constexpr double kUsual = 100;     // [1/s^2]
  constexpr double kMost = 400;      // [1/s^2]
  constexpr double kSoftest = 10;    // [N/m]
  constexpr double kStiffest = 500;  // [N/m]
  const double mass = heaviest_mass(model);
  const double rate = mass > 0 ? std::clamp(kUsual * mass, kSoftest, kStiffest) / mass : kUsual;
  return rounded(std::min(rate, kMost) * std::pow(model.dynamics.time_step, 2));
}

double default_margin(const Model& model) {
  constexpr double kUsual = 0.02;      // [m]
  constexpr double kHingeStep = 0.03;  // [rad]
  const double radius = least_radius(model);
  return rounded(std::max({radius / 3, std::min(kUsual, radius), kHingeStep * robot_reach(model)}));
}

void complete_stiffness(Model& model, Remarks& remarks) {
  constexpr double kSag = 5e-4;      // [m] Under the object's weight.
  constexpr double kSoftest = 2000;  // [N/m]
  constexpr double kOverObject = 50;
  const Dynamics& dynamics = model.dynamics;
  const double mass = heaviest_mass(model);
  const double object = mass * dynamics.inertia_scale / std::pow(dynamics.time_step, 2);
  const double at_tip =
      std::max({mass * norm(dynamics.gravity) / kSag, kOverObject * object, kSoftest});
  std::map<int, Names> assumed;
  for (int v = model.nv_objects(); v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    Actuator& actuator = model.actuation.actuators[v - model.nv_objects()];
    if (actuator.stiffness > 0) continue;
    // A wrist's own lever is short, but it bears loads of the size that its arm does.
    const double lever = std::max({model.levers[v], robot_reach(model, dof.instance) / 3, 1e-3});
    actuator.stiffness = rounded(at_tip * (dof.angular() ? lever * lever : 1));
    assumed[dof.instance].push_back(model.displacements[v]);
  }
  for (const auto& [instance, joints] : assumed) {
    remarks.notes.push_back(fmt::format("assumed a stiffness for {}, of about {:g} N/m at the tip",
                                        join(joints, 3), rounded(at_tip)));
  }
}

double given_or(std::optional<double> given, std::string_view path, double fallback,
                const char* unit, Remarks& remarks) {
  if (given) return *given;
  remarks.notes.push_back(fmt::format("assumed {} = {:g}{}", path, fallback, unit));
  return fallback;
}

Range padded(double a, double b, double room) {
  return {std::min(a, b) - room, std::max(a, b) + room};
}

/// The copy of an angle, modulo a turn, that is nearest another.
double nearest_turn(double angle, double other) {
  return other + std::remainder(angle - other, 2 * kPi);
}

constexpr double kAngleRoom = 0.2;  // [rad]

std::array<Range, 3> rotation_ranges(const Task& task, int iq, bool aimed) {
  const Vec3 from = to_rpy(to_matrix(quaternion_at(task.start, iq)));
  const Vec3 to = to_rpy(to_matrix(quaternion_at(task.goal.q, iq)));
  std::array<Range, 3> ranges;
  for (int i = 0; i < 3; ++i) ranges[i] = padded(from[i], nearest_turn(to[i], from[i]), kAngleRoom);
  if (!aimed) ranges[2] = padded(from.z, from.z, kPi);
  return ranges;
}

Range hinge_range(const Dof& dof, double from, double to, bool aimed, bool wraps) {
  if (!aimed) return padded(from, from, kPi);
  const bool endless = std::isinf(dof.lower) && wraps;
  return padded(from, endless ? nearest_turn(to, from) : to, kAngleRoom);
}

/// [m] How far an object's goal is from its start.
double travel(const Model& model, const Task& task, int instance) {
  double squared = 0;
  for (const Dof& dof : std::span(model.dofs).first(model.nv_objects())) {
    if (dof.instance != instance || dof.angular()) continue;
    squared += std::pow(task.goal.q[dof.iq] - task.start[dof.iq], 2);
  }
  return std::sqrt(squared);
}

}  // namespace

double moving_radius(const Model& model, int instance) {
  std::vector<Pose> X_WB(model.bodies.size());
  for (std::size_t b = 1; b < X_WB.size(); ++b) {
    X_WB[b] = X_WB[model.bodies[b].parent] * model.bodies[b].X_PJ;
  }
  Vec3 lower{kInfinity, kInfinity, kInfinity};
  Vec3 upper = -lower;
  for (const Geom& geom : model.geoms) {
    if (model.bodies[geom.body].instance != instance) continue;
    const Pose X_WG = X_WB[geom.body] * geom.X_BG;
    for (int i = 0; i < 3; ++i) {
      const Vec3 along = transpose(X_WG.R).col(i);
      lower[i] = std::min(lower[i], (X_WG * support(geom.shape, -along))[i]);
      upper[i] = std::max(upper[i], (X_WG * support(geom.shape, along))[i]);
    }
  }
  const Vec3 side = upper - lower;
  return std::max({side.x, side.y, side.z, 0.0}) / 2;
}

void complete_dynamics(const SceneSpec& spec, Model& model, Remarks& remarks) {
  Dynamics& values = model.dynamics;
  if (spec.gravity) {
    values.gravity = *spec.gravity;
  } else {
    remarks.notes.push_back(fmt::format("assumed dynamics.gravity = [0, 0, {}]", values.gravity.z));
  }
  values.time_step =
      given_or(spec.time_step, "dynamics.time_step", values.time_step, " s", remarks);
  values.inertia_scale = given_or(spec.inertia_scale, "dynamics.inertia_scale",
                                  default_inertia_scale(model), "", remarks);
  values.contact_margin = given_or(spec.contact_margin, "dynamics.contact_margin",
                                   default_margin(model), " m", remarks);
  complete_stiffness(model, remarks);
}

void complete_tolerance(const SceneSpec& spec, const Model& model, Task& task, Remarks& remarks) {
  constexpr double kLeast = 0.002;  // [m] A plan may penetrate and glide by about this much.
  constexpr double kMost = 0.02;    // [m]
  constexpr double kAngle = 0.05;   // [rad]

  const double position = rounded(std::clamp(least_radius(model) / 3, kLeast, kMost));
  task.goal.tolerance.position =
      given_or(spec.position_tolerance, "tolerance.position", position, " m", remarks);
  task.goal.tolerance.angle =
      given_or(spec.angle_tolerance, "tolerance.angle", kAngle, " rad", remarks);
}

std::vector<Range> default_workspace(const Model& model, const Task& task) {
  std::vector<Range> ranges;
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, task.start, X_WB);
  const Vec3& gravity = model.dynamics.gravity;
  for (int v = 0; v < model.nv_objects(); v = static_cast<int>(ranges.size())) {
    const Dof& dof = model.dofs[v];
    if (dof.type == DofType::kFreeRotation) {
      for (const Range& range : rotation_ranges(task, dof.iq, task.goal.aimed[v]))
        ranges.push_back(range);
      continue;
    }
    const double from = task.start[dof.iq];
    const double to = task.goal.q[dof.iq];
    Range range = hinge_range(dof, from, to, task.goal.aimed[v], task.goal.wraps(model, v));
    if (!dof.angular()) {
      // An object that gravity holds down has little use for room above and below.
      const Body& body = model.bodies[dof.body];
      const Vec3 axis = joint_twist(body, X_WB[dof.body], v - body.iv, {}).linear;
      const bool vertical = std::abs(dot(axis, gravity)) > norm(gravity) / 2;
      const double radius = moving_radius(model, dof.instance);
      const double room =
          task.goal.aimed[v] ? (radius + travel(model, task, dof.instance)) / 3 : radius;
      range = padded(from, to, vertical ? radius / 10 : room);
      // One that must go up or down by more than its size has an edge to be lifted over.
      if (vertical && std::abs(to - from) > 2 * radius) {
        const double above = std::copysign(room / 2, -dot(axis, gravity));
        range = {range.lower + std::min(above, 0.0), range.upper + std::max(above, 0.0)};
      }
    }
    ranges.push_back({std::max(range.lower, dof.lower), std::min(range.upper, dof.upper)});
  }
  return ranges;
}

}  // namespace dexplan
