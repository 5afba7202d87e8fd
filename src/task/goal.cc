#include "task/goal.h"

#include <cmath>

#include "model/kinematics.h"

namespace dexplan {

Separation separation(const Model& model, std::span<const double> delta) {
  Separation result;
  double squared = 0;
  for (std::size_t v = 0; v < delta.size(); ++v) {
    const Dof& dof = model.dofs[v];
    if (v > 0 && dof.instance != model.dofs[v - 1].instance) squared = 0;
    if (dof.type == DofType::kFreeRotation) {
      result.angle = std::max(result.angle, norm(Vec3{delta[v], delta[v + 1], delta[v + 2]}));
      v += 2;
    } else if (dof.type == DofType::kHinge) {
      result.angle = std::max(result.angle, std::abs(delta[v]));
    } else {
      squared += delta[v] * delta[v];
      result.position = std::max(result.position, std::sqrt(squared));
    }
  }
  return result;
}

void Goal::residual(const Model& model, std::span<const double> from,
                    std::span<double> delta) const {
  difference(model, from, q, delta);
  for (std::size_t v = 0; v < delta.size(); ++v) {
    const Dof& dof = model.dofs[v];
    if (!aimed[v]) {
      delta[v] = 0;
    } else if (dof.type == DofType::kHinge && std::isinf(dof.upper)) {
      delta[v] = std::remainder(delta[v], 2 * kPi);
    }
  }
}

Separation Goal::error(const Model& model, std::span<const double> from,
                       std::span<double> delta) const {
  residual(model, from, delta);
  return separation(model, delta);
}

Separation Goal::joint_error(const Model& model, std::span<const double> from) const {
  Separation result;
  for (const int j : joints) {
    const Dof& dof = model.dofs[model.nv_objects() + j];
    double miss = q[dof.iq] - from[dof.iq];
    if (dof.angular() && std::isinf(dof.upper)) miss = std::remainder(miss, 2 * kPi);
    double& worst = dof.angular() ? result.angle : result.position;
    worst = std::max(worst, std::abs(miss));
  }
  return result;
}

std::map<std::string, double> Goal::by_name(const Model& model) const {
  std::map<std::string, double> values;
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    const int count = dof.type == DofType::kFreeRotation ? 4 : 1;
    for (int i = dof.iq; i < dof.iq + count && aimed[v]; ++i) values[model.coordinates[i]] = q[i];
  }
  for (const int j : joints) values[model.commands[j]] = q[model.driven(j).iq];
  return values;
}

Goal Goal::only(const Model& model, int instance) const {
  Goal part = *this;
  part.joints.clear();
  for (std::size_t v = 0; v < aimed.size(); ++v)
    part.aimed[v] = aimed[v] && model.dofs[v].instance == instance;
  return part;
}

bool Goal::names(const Model& model, int instance) const {
  for (std::size_t v = 0; v < aimed.size(); ++v) {
    if (aimed[v] && model.dofs[v].instance == instance) return true;
  }
  return false;
}

}  // namespace dexplan
