#include "trajopt/objective.h"

#include <fmt/core.h>

#include <Eigen/LU>
#include <algorithm>

#include "base/require.h"
#include "base/spans.h"
#include "dynamics/arguments.h"
#include "dynamics/linearizer.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// One row for each step, from an option that has that many, one or none.
Matrix rows_by_step(const char* name, const Matrix& given, const Vector& fallback, int steps) {
  if (given.rows() == 0) return fallback.transpose().replicate(steps, 1);
  if ((given.rows() != 1 && given.rows() != steps) || given.cols() != fallback.size()) {
    throw InputError({}, fmt::format("option '{}' is {} by {}", name, given.rows(), given.cols()),
                     fmt::format("give {} rows, or one, of {} numbers", steps, fallback.size()));
  }
  return given.replicate(steps / given.rows(), 1);
}

LinearConstraint completed(const Model& model, LinearConstraint constraint, int steps) {
  if (constraint.on_q.size() == 0) constraint.on_q.setZero(model.nq());
  if (constraint.on_u.size() == 0) constraint.on_u.setZero(model.nu());
  if (constraint.on_q.size() != model.nq() || constraint.on_u.size() != model.nu() ||
      !std::isfinite(constraint.on_q.sum() + constraint.on_u.sum() + constraint.bound)) {
    throw InputError({}, "a constraint does not fit the scene",
                     fmt::format("give {} finite numbers on q or {} on u, and a finite bound",
                                 model.nq(), model.nu()));
  }
  require_within("step", constraint.step.value_or(0), 0, steps - 1);
  return constraint;
}

bool applies(const LinearConstraint& constraint, int t) { return constraint.step.value_or(t) == t; }

double excess(const LinearConstraint& constraint, const Trajectory& nominal, int t) {
  return nominal.states.row(t + 1).dot(constraint.on_q) +
         nominal.commands.row(t).dot(constraint.on_u) - constraint.bound;
}

/// The slope of weights . q by a displacement of q.
Vector slope_by_displacement(const Model& model, const Vector& weights, std::span<const double> q) {
  Vector slope(model.nv());
  for (int v = 0; v < model.nv(); ++v) {
    const int iq = model.dofs[v].iq;
    slope[v] = weights[iq];
    if (model.dofs[v].type != DofType::kFreeRotation) continue;
    const Quaternion turn = quaternion_at(as_span(weights), iq) * conjugate(quaternion_at(q, iq));
    for (int i = 0; i < 3; ++i) slope[v + i] = turn.v[i] / 2;
    v += 2;
  }
  return slope;
}

}  // namespace

Objective::Objective(const SceneData& scene, const OptimizeOptions& options,
                     std::span<const double> in_force)
    : model_(*scene.model),
      task_(scene.task),
      unit_(scaled_units(model_, 1)),
      to_goal_(options.targets.rows() == 0),
      in_force_(as_vector(in_force.empty() ? std::span(task_.start).last(model_.nu()) : in_force)) {
  constexpr double kWeight = 10;
  constexpr double kCommandWeight = 50;
  constexpr double kSlightWeight = 1e-3;
  const int steps = options.steps;
  const int nu = model_.nu();
  const Vector per_radian = unit_.cwiseAbs2().cwiseInverse();
  Vector weights = kSlightWeight * per_radian;
  for (int v = 0; v < model_.nv_objects(); ++v) {
    if (!to_goal_ || task_.goal.aimed[v]) weights[v] = kWeight * per_radian[v];
  }
  initial_commands_ = rows_by_step("initial_commands", options.initial_commands,
                                   as_vector(task_.start).tail(nu), steps);
  targets_ = rows_by_step("targets", options.targets, as_vector(task_.goal.q), steps);
  state_weights_ = rows_by_step("state_weights", options.state_weights, weights, steps);
  command_weights_ = rows_by_step("command_weights", options.command_weights,
                                  kCommandWeight * per_radian.tail(nu), steps);
  constexpr double kHeaviest = 1e12;
  require_within("final_weight", options.final_weight, 0, kHeaviest);
  for (int t = 0; t < steps; ++t) {
    check_command(model_, as_span(initial_commands_.row(t)));
    check_configuration(model_, as_span(targets_.row(t)));
    for (const double w : state_weights_.row(t)) require_within("state_weights", w, 0, kHeaviest);
    for (const double w : command_weights_.row(t)) require_positive("command_weights", w);
  }
  state_weights_.row(steps - 1) *= options.final_weight;
  for (const LinearConstraint& constraint : options.constraints) {
    constraints_.push_back(completed(model_, constraint, steps));
  }
  constexpr double kStiffer = 1e3;
  stiffness_ =
      kStiffer * std::max((state_weights_ * unit_.cwiseAbs2().asDiagonal()).maxCoeff(),
                          (command_weights_ * unit_.tail(nu).cwiseAbs2().asDiagonal()).maxCoeff());
}

Vector Objective::error(const Trajectory& nominal, int t) const {
  Vector error(model_.nv());
  difference(model_, as_span(targets_.row(t)), as_span(nominal.states.row(t + 1)), as_span(error));
  for (int v = 0; to_goal_ && v < model_.nv_objects(); ++v) {
    if (task_.goal.wraps(model_, v)) {
      error[v] = std::remainder(error[v], 2 * kPi);
    }
  }
  return error;
}

Vector Objective::command_change(const Trajectory& nominal, int t) const {
  if (t == 0) return nominal.commands.row(0) - in_force_.transpose();
  return nominal.commands.row(t) - nominal.commands.row(t - 1);
}

double Objective::cost(const Trajectory& nominal) const {
  double sum = 0;
  for (int t = 0; t < nominal.commands.rows(); ++t) {
    sum += state_weights_.row(t).dot(error(nominal, t).cwiseAbs2()) +
           command_weights_.row(t).dot(command_change(nominal, t).cwiseAbs2());
  }
  return sum;
}

double Objective::violation(const Trajectory& nominal) const {
  double most = 0;
  for (int t = 0; t < nominal.commands.rows(); ++t) {
    for (const LinearConstraint& constraint : constraints_) {
      if (applies(constraint, t)) most = std::max(most, excess(constraint, nominal, t));
    }
  }
  return most;
}

void Objective::expand(const Trajectory& nominal, int t, QpStage& stage) const {
  const Vector e = error(nominal, t);
  stage.Q = state_weights_.row(t).asDiagonal();
  stage.q = state_weights_.row(t).transpose().cwiseProduct(e);
  for (int v = 0; v < model_.nv_objects(); ++v) {
    if (model_.dofs[v].type != DofType::kFreeRotation) continue;
    const Eigen::Matrix3d J = left_jacobian(e.segment<3>(v)).inverse();
    stage.Q.block<3, 3>(v, v) = J.transpose() * stage.Q.block<3, 3>(v, v) * J;
    stage.q.segment<3>(v) = J.transpose() * stage.q.segment<3>(v);
    v += 2;
  }
  stage.R = command_weights_.row(t);
  stage.d = command_change(nominal, t);
  expand_constraints(nominal, t, stage);
}

void Objective::expand_constraints(const Trajectory& nominal, int t, QpStage& stage) const {
  const int nu = model_.nu();
  const auto here = [t](const LinearConstraint& constraint) { return applies(constraint, t); };
  stage.C.resize(std::ranges::count_if(constraints_, here), stage.F.cols());
  stage.b.resize(stage.C.rows());
  int r = 0;
  for (const LinearConstraint& constraint : constraints_) {
    if (!here(constraint)) continue;
    const Vector slope =
        slope_by_displacement(model_, constraint.on_q, as_span(nominal.states.row(t + 1)));
    const double length = std::hypot(slope.cwiseProduct(unit_).norm(),
                                     constraint.on_u.cwiseProduct(unit_.tail(nu)).norm());
    const double scale = length > 0 ? std::sqrt(stiffness_) / length : 0;
    stage.C.row(r) = scale * slope.transpose().lazyProduct(stage.F);
    stage.C.row(r).head(nu) += scale * constraint.on_u;
    stage.b[r++] = -scale * (excess(constraint, nominal, t) + slope.dot(stage.c));
  }
}

}  // namespace dexplan
