#include "dynamics/step.h"

#include <algorithm>

#include "dynamics/friction.h"
#include "model/kinematics.h"
#include "model/scales.h"

namespace dexplan {

Step::Step(const Model& model)
    : placement_(model),
      q_(model.nq()),
      loads_(model.nv_objects()),
      friction_(loads_),
      sides_(loads_),
      jacobian_(model.nv()) {
  const Scales scales(model);
  robot_stiffness_ = scales.robot_stiffness;
  weight_ = scales.weight;
}

void Step::place(std::span<const double> q) {
  find_contacts(q);
  build();
}

void Step::find_contacts(std::span<const double> q) {
  std::ranges::copy(q, q_.begin());
  placement_.set(q_);
  placement_.find_contacts(model().dynamics.contact_margin, contacts_);
}

void Step::build() {
  build(model().dynamics.inertia_scale / std::pow(model().dynamics.time_step, 2));
}

void Step::build_for_real_time(double seconds) {
  const Dynamics& dynamics = model().dynamics;
  build(
      std::min(dynamics.inertia_scale / std::pow(dynamics.time_step, 2), 1 / (seconds * seconds)));
}

void Step::build(double inertia_rate) {
  const Model& model = this->model();
  const int n = model.nv();
  const int objects = model.nv_objects();
  program_.reset(n);
  object_dynamics(model, q_, placement_.X_WB(), program_.H.data(), n, program_.g);
  for (int i = 0; i < n; ++i) {
    const Dof& dof = model.dofs[i];
    if (i >= objects) program_.H[i * n + i] = model.actuator_of(i).stiffness;
    for (int j = i; j < objects && model.dofs[j].instance == dof.instance; ++j) {
      program_.H[i * n + j] *= inertia_rate;
      program_.band[i] = j;
    }
    program_.lower[i] = dof.lower - q_[dof.iq];
    program_.upper[i] = dof.upper - q_[dof.iq];
  }
  add_joint_forces();
  for (int c = 0; c < std::ssize(contacts_); ++c) add_cones(c);
}

void Step::add_joint_forces() {
  const Model& model = this->model();
  std::ranges::fill(friction_, 0);
  for (const int b : model.resisting_bodies) {
    const Body& body = model.bodies[b];
    const auto& [stiffness, rest, friction] = body.forces;
    const double rate = placement_.rate(body);
    program_.H[body.iv * (program_.n + 1)] += stiffness * rate * rate;
    program_.g[body.iv] += stiffness * rate * (rest - body.coupling.position(q_[body.iq]));
    friction_[body.iv] += friction * std::abs(rate);
  }
  for (int v = 0; v < model.nv_objects(); ++v) {
    // A passive link that has no mass still needs a least motion.
    constexpr double kLightest = 1e-4;  // Of the robots' stiffness.
    double& diagonal = program_.H[v * (program_.n + 1)];
    if (!model.moves_object(v))
      diagonal += kLightest * robot_stiffness_ * model.levers[v] * model.levers[v];
    loads_[v] = program_.g[v];
  }
}

/// Makes a joint with friction move one way or not at all; the other way, if it is at that limit.
void Step::take_side(int v, double side) {
  constexpr double kAtLimit = 1e-7;  // [m or rad]
  const auto [lower, upper] = room(v);
  sides_[v] = upper < kAtLimit ? -1 : (lower > -kAtLimit ? 1 : side);
  program_.g[v] = loads_[v] - sides_[v] * friction_[v];
  program_.lower[v] = sides_[v] > 0 ? std::max(lower, 0.0) : lower;
  program_.upper[v] = sides_[v] > 0 ? upper : std::min(upper, 0.0);
}

void Step::expect(std::span<const double> displacement) {
  for (const int b : model().resisting_bodies) {
    const int v = model().bodies[b].iv;
    if (friction_[v] > 0) take_side(v, std::copysign(1.0, displacement[v]));
  }
}

void Step::finish(cone::Solver& solver, const cone::Settings& settings) {
  // Each change of side lowers the cost, so only rounding could make them go on.
  constexpr int kMostChanges = 20;
  constexpr double kMargin = 1.0001;
  for (int changes = 0; !model().resisting_bodies.empty(); ++changes) {
    if (solution_.status == StepStatus::kNumericalFailure) return;
    bool changed = false;
    for (int v = 0; v < model().nv_objects(); ++v) {
      const double side = sides_[v];
      if (friction_[v] == 0 || side * solution_.bound_force[v] <= 2 * kMargin * friction_[v])
        continue;
      take_side(v, -side);
      changed |= sides_[v] != side;
    }
    if (!changed) return;
    if (changes == kMostChanges) {
      solution_.status = StepStatus::kIterationLimit;
      return;
    }
    solver.solve(program_, solution_, settings);
  }
}

Mat3 Step::rows(int contact, int k) const {
  const Contact& at = contacts_[contact];
  return cone_rows(at.normal, pair_friction(model(), at.pair), friction_sides_, k);
}

void Step::add_cones(int index) {
  const Contact& contact = contacts_[index];
  const int group = model().cluster_pairs[contact.cluster_pair].group;
  const std::vector<int>& columns = model().groups[group];
  placement_.contact_jacobian(contact, std::span(jacobian_).first(columns.size()));
  for (int k = 0; k < cones_per_contact(); ++k) {
    const auto G = program_.add_cone(group, columns, {contact.distance, 0, 0});
    if (friction_sides_ > 0) program_.cones.back().barrier_share = 1.0 / cones_per_contact();
    const Mat3 axes = rows(index, k);
    for (std::size_t j = 0; j < G.size(); ++j) {
      const Vec3 column = transpose_times(axes, jacobian_[j]);
      G[j] = {column.x, column.y, column.z};
    }
  }
}

void Step::command(std::span<const double> u, double kappa) {
  const Model& model = this->model();
  // The guess is that the robots reach their commands and the objects stay.
  double motion = 0;
  for (int v = model.nv_objects(); v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    const double deflection = u[v - model.nv_objects()] - q_[dof.iq];
    program_.g[v] = model.actuator_of(v).force(u[v - model.nv_objects()], q_[dof.iq]);
    program_.guess[v] = std::clamp(deflection, program_.lower[v], program_.upper[v]);
    motion = std::max(motion, model.levers[v] * std::abs(deflection));
  }
  for (const Contact& contact : contacts_) motion = std::max(motion, -contact.distance);
  motion = std::max(motion, 1e-3 * model.dynamics.contact_margin);
  expect(loads_);
  program_.barrier = 2 / kappa;
  program_.cone_slack = 0.25 * motion;
  program_.bound_slack = 0.01;
  // A barrier pushes the links off what they touch by about this much.
  const double lift = std::sqrt(program_.barrier / robot_stiffness_);
  program_.primal_scale = 0.3 * motion + 2 * lift;
  program_.dual_scale = weight_ + 0.2 * robot_stiffness_ * motion;
}

StepStatus Step::solve(std::span<const double> u, cone::Solver& solver, double kappa,
                       const cone::Settings& settings) {
  command(u, kappa);
  solver.solve(program_, solution_, settings);
  finish(solver, settings);
  return solution_.status;
}

void Step::next(std::span<double> q_next) const { integrate(model(), q_, solution_.x, q_next); }

Vec3 Step::force(int contact) const {
  Vec3 sum;
  for (int k = 0; k < cones_per_contact(); ++k) {
    const cone::Triple& z = solution_.z[contact * cones_per_contact() + k];
    sum += rows(contact, k) * Vec3{z[0], z[1], z[2]};
  }
  return sum;
}

}  // namespace dexplan
