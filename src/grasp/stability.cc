#include "grasp/stability.h"

#include <algorithm>

#include "grasp/limbs.h"
#include "trajectory/rules.h"

namespace dexplan {

GraspStability::GraspStability(const Model& model, const Scales& scales)
    : model_(model), scales_(scales), limbs_(static_cast<int>(find_limbs(model).size())) {}

bool GraspStability::must_be_firm(const Task& task) const {
  if (limbs_ < 3 || scales_.weight == 0) return false;
  Step step(model_);
  cone::Solver solver;
  return !could_rest_at(task.goal, task.goal.nearest(model_, task.start), step, solver);
}

/// Whether an object rests on something here. A wall or a ceiling does not count.
bool GraspStability::bears_weight(const Contact& contact) const {
  constexpr double kSteepest = 0.5;  // Cosine.
  const Vec3 up = -normalized(model_.dynamics.gravity);
  return is_support(model_, contact) &&
         object_side(model_, contact) * dot(contact.normal, up) > kSteepest;
}

bool GraspStability::could_roll(const Step& placed, const SteeringParams& params) const {
  const auto bears = [&](const Contact& contact) { return bears_weight(contact); };
  return applies(params) && std::ranges::count_if(placed.contacts(), bears) == 1;
}

/// Whether the holds mostly push against each other or downward. If only friction balances them,
/// they internal force a ball out as they close, and again as they open.
bool GraspStability::holds_oppose(const Step& solved) const {
  constexpr double kMostUnbalanced = 0.5;  // Of their normal forces.
  Vec3 push;
  double total = 0;
  for (std::size_t c = 0; c < solved.contacts().size(); ++c) {
    const Contact& contact = solved.contacts()[c];
    if (!is_grasp_contact(model_, contact)) continue;
    const double force = solved.solution().z[c][0];
    total += force;
    push += (object_side(model_, contact) * force) * contact.normal;
  }
  const Vec3 down = normalized(model_.dynamics.gravity);
  push -= std::max(dot(push, down), 0.0) * down;
  return norm(push) <= kMostUnbalanced * total;
}

/// An object that leans on one point needs two holds. In mid-air it needs three, lest it swing
/// about the line between two, and so does a ball, whose support does not stop such a turn.
bool GraspStability::is_secure(const Step& solved, const SteeringParams& params) const {
  constexpr double kFirm = 0.3;  // Of the internal force.
  const double firm = kFirm * scales_.pressing_force(params.internal_force);
  int supports = 0;
  int holds = 0;
  for (std::size_t c = 0; c < solved.contacts().size(); ++c) {
    const Contact& contact = solved.contacts()[c];
    if (bears_weight(contact)) {
      supports += contact.distance < rules::kGlide ? 1 : 0;
    } else if (is_grasp_contact(model_, contact)) {
      holds += solved.solution().z[c][0] > firm ? 1 : 0;
    }
  }
  const int many = std::clamp(limbs_, 2, 3);
  if (could_roll(solved, params)) return holds >= many && holds_oppose(solved);
  if (params.firm) return holds >= (supports > 1 ? 2 : many);
  return supports > 1 || holds >= (supports == 0 ? many : 2);
}

bool GraspStability::slips(const Step& solved, std::span<const double> meant,
                           const SteeringParams& params) const {
  const double edge = params.firm ? 0.75 : 0.9;          // Of a cone.
  const double most_on_edge = params.firm ? 0.15 : 0.4;  // Of the grasp's force.
  constexpr double kMostSurprise = 0.5;                  // Of the step.
  double total = 0;
  double on_edge = 0;
  for (std::size_t c = 0; c < solved.contacts().size(); ++c) {
    if (!is_grasp_contact(model_, solved.contacts()[c])) continue;
    const auto [normal, first, second] = solved.solution().z[c];
    total += normal;
    if (first * first + second * second > std::pow(edge * normal, 2)) on_edge += normal;
  }
  double surprise = 0;
  for (int v = 0; v < model_.nv_objects(); ++v)
    surprise += std::pow((solved.solution().x[v] - meant[v]) / scales_.unit[v], 2);
  return on_edge > most_on_edge * total || std::sqrt(surprise) > kMostSurprise * params.step;
}

}  // namespace dexplan
