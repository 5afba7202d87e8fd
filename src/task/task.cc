#include "task/task.h"

#include "model/kinematics.h"

namespace dexplan {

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
  target.aimed.assign(target.aimed.size(), true);
}

}  // namespace dexplan
