#include "task/task.h"

#include "model/kinematics.h"

namespace dexplan {

bool Task::names(const Model& model, int instance) const {
  return goal.names(model, instance) ||
         std::ranges::any_of(stages, [&](const Goal& g) { return g.names(model, instance); });
}

void Task::set_tolerance(const Separation& tolerance) {
  goal.tolerance = tolerance;
  for (Goal& stage : stages) stage.tolerance = tolerance;
}

int Task::stages_met(const Model& model, std::span<const double> q, int before) const {
  while (before < std::ssize(stages) && stages[before].share(model, q) <= 1) ++before;
  return before;
}

bool is_loose(const Model& model, int instance) {
  const auto slides = [&](const Dof& dof) { return dof.instance == instance && !dof.angular(); };
  return model.instances[instance].role == Role::kObject &&
         std::ranges::count_if(model.dofs, slides) > 1;
}

void draw_subgoal(const Model& model, std::span<const Range> workspace, Random& random,
                  Goal& target) {
  const auto draw = [&](int v) { return random.uniform(workspace[v].lower, workspace[v].upper); };
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    if (dof.type == DofType::kFreeRotation) {
      set_quaternion(target.q, dof.iq,
                     to_quaternion(from_rpy({draw(v), draw(v + 1), draw(v + 2)})));
      v += 2;
    } else {
      target.q[dof.iq] = draw(v);
    }
  }
  target.slack.clear();
  target.regions.clear();
  for (int v = 0; v < model.nv_objects(); ++v) target.aimed[v] = model.moves_object(v);
}

}  // namespace dexplan
