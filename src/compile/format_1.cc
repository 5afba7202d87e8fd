// What scene format 1 meant, where that differs from what a spec means now.
#include <algorithm>

#include "compile/compile.h"

namespace dexplan {

SceneSpec as_format_1(SceneSpec spec) {
  spec.conventions = {
      .real_actuators = false, .limits_effort = false, .keeps_own_joints = false, .lets_go = false};
  for (ModelSpec& model : spec.models) {
    Description& file = model.description;
    file.parents_collide = false;
    for (LinkSpec& link : file.links) {
      for (CollisionSpec& collision : link.collisions) {
        if (collision.skin > 0) file.ignored.insert("contact margins");
        collision.mujoco.reset();
        collision.hull_in_mujoco = false;
        collision.skin = 0;
      }
    }
    for (JointSpec& joint : file.joints) {
      joint.max_acceleration = kInfinity;
      // A linkage needs its springs to take a shape.
      if (!file.loops.empty() || joint.forces.stiffness + joint.forces.friction == 0) continue;
      file.ignored.insert("the springs and friction of joints");
      joint.forces = {};
    }
  }
  return spec;
}

}  // namespace dexplan
