#include "control/measured_state.h"

#include <algorithm>

#include "dynamics/step.h"
#include "model/kinematics.h"
#include "model/scales.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// Takes exact steps, with the robots told to stay where they are, until nothing moves.
void step_until_still(const Model& model, std::vector<double>& q) {
  constexpr int kMostSteps = 12;
  constexpr Separation kStill{2e-6, 2e-5};
  Step step(model);
  cone::Solver solver;
  std::vector<double> delta(model.nv());
  for (int k = 0; k < kMostSteps; ++k) {
    step.place(q);
    if (step.solve(model.actuation.joints(step.q()), solver) != StepStatus::kSolved) return;
    step.next(q);
    difference(model, step.q(), q, delta);
    if (separation(model, delta).share_of(kStill) < 1) return;
  }
}

void keep_within_limits(const Model& model, std::vector<double>& q) {
  for (const Dof& dof : model.dofs) q[dof.iq] = std::clamp(q[dof.iq], dof.lower, dof.upper);
}

}  // namespace

bool is_valid_state(const Model& model, std::span<const double> q) {
  constexpr double kAbsurd = 1e6;
  if (std::ssize(q) != model.nq()) return false;
  if (!std::ranges::all_of(q, [](double value) { return std::abs(value) < kAbsurd; })) return false;
  return std::ranges::all_of(model.bodies, [&](const Body& body) {
    if (body.joint != JointType::kFree) return true;
    const Quaternion turn = quaternion_at(q, body.iq + 3);
    return turn.w * turn.w + squared_norm(turn.v) > 1 / kAbsurd;
  });
}

void shortest_difference(const Model& model, std::span<const double> from,
                         std::span<const double> to, std::span<double> delta) {
  difference(model, from, to, delta);
  for (std::size_t v = 0; v < delta.size(); ++v) {
    if (model.dofs[v].type == DofType::kHinge && std::isinf(model.dofs[v].upper))
      delta[v] = std::remainder(delta[v], 2 * kPi);
  }
}

double reading_noise(const Model& model, int v, const Separation& stated) {
  constexpr Separation kLeast{2e-4, 2e-3};  // What rests on soft contact moves this much.
  return model.dofs[v].angular() ? std::max(stated.angle, kLeast.angle)
                                 : std::max(stated.position, kLeast.position);
}

std::vector<double> resting_state(const Model& model, std::span<const double> measured) {
  std::vector<double> q(measured.begin(), measured.end());
  keep_within_limits(model, q);
  // With friction, a shape that is pressed from two sides could leave only by a leap.
  Model slippery = model;
  slippery.dynamics.gravity = {};
  for (GeomPair& pair : slippery.pairs) pair.friction = 0;
  step_until_still(slippery, q);
  step_until_still(model, q);
  keep_within_limits(model, q);
  return q;
}

std::vector<double> held_state(const Model& model, std::span<const double> measured,
                               std::span<const double> u) {
  constexpr int kMostSteps = 10;
  constexpr double kTouching = 1e-4;          // [m]
  constexpr Separation kResting{0.05, 0.05};  // [sizes, rad]
  std::vector<double> q = resting_state(model, measured);
  std::vector<double> fall(model.nv_objects());
  difference(model, measured, q, fall);
  if (separation(model, fall).share_of({kResting.position * Scales(model).size, kResting.angle}) <
      1)
    return q;
  std::ranges::copy(measured, q.begin());
  Step step(model);
  cone::Solver solver;
  step.place(q);
  for (int k = 0; k < kMostSteps && (k == 0 || penetration(step) > kTouching); ++k) {
    if (step.solve(u, solver) != StepStatus::kSolved) break;
    step.next(q);
    step.place(q);
  }
  keep_within_limits(model, q);
  return q;
}

}  // namespace dexplan
