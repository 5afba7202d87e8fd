// Where a scene keeps each joint of its files, for code that maps a simulator's state to it.
#include <nanobind/stl/pair.h>

#include "layout.h"
#include "model/kinematics.h"
#include "task/scene_data.h"

namespace dexplan::python {
namespace {

std::string name_within(const Model& model, int instance, const std::string& name) {
  return name.substr(model.instances[instance].name.size() + 1);
}

nb::dict joint_fields(const Body& body, bool follows) {
  nb::dict fields;
  fields["iq"] = body.iq;
  fields["follows"] = follows;
  fields["multiplier"] = body.coupling.multiplier;
  fields["offset"] = body.coupling.offset;
  return fields;
}

nb::dict joints_by_name(const Model& model) {
  nb::dict joints;
  for (const Dof& dof : model.dofs) {
    if (dof.type != DofType::kHinge && dof.type != DofType::kSlider) continue;
    joints[name_within(model, dof.instance, model.coordinates[dof.iq]).c_str()] =
        joint_fields(model.bodies[dof.body], false);
  }
  for (const auto& [name, body] : model.followers) {
    joints[name_within(model, model.bodies[body].instance, name).c_str()] =
        joint_fields(model.bodies[body], true);
  }
  return joints;
}

/// For each link on made-up carriers: the real link above, and the rotations before and after.
nb::dict mounts_by_link(const SceneSpec& spec) {
  nb::dict mounts;
  for (const ModelSpec& model : spec.models) {
    const std::vector<JointSpec>& joints = model.description.joints;
    for (const JointSpec& last : joints) {
      const auto first = std::ranges::find(joints, last.child + "_pivot_rx", &JointSpec::name);
      if (first == joints.end()) continue;
      mounts[last.child.c_str()] =
          nb::make_tuple(first->parent, to_matrix3(first->X_PJ.R), to_matrix3(last.X_JC.R));
    }
  }
  return mounts;
}

}  // namespace

Matrix to_matrix3(const Mat3& R) {
  Matrix matrix(3, 3);
  for (int i = 0; i < 3; ++i) matrix.col(i) << R.col(i).x, R.col(i).y, R.col(i).z;
  return matrix;
}

Matrix to_matrix4(const Pose& X) {
  Matrix matrix = Matrix::Identity(4, 4);
  matrix.topLeftCorner(3, 3) = to_matrix3(X.R);
  matrix.col(3) << X.p.x, X.p.y, X.p.z, 1;
  return matrix;
}

Fields describe_layout(const Scene& scene) {
  const Model& model = *scene.data().model;
  std::vector<std::pair<double, double>> limits(model.nq(), {-kInfinity, kInfinity});
  for (const Dof& dof : model.dofs) limits[dof.iq] = {dof.lower, dof.upper};
  nb::dict locked;
  for (const LockedJoint& joint : model.locked) locked[joint.name.c_str()] = joint.position;
  std::vector<Pose> X_WB(model.bodies.size());
  forward_kinematics(model, std::vector<double>(model.nq()), X_WB);
  nb::dict free;
  nb::dict links;
  std::vector<bool> has_link(model.bodies.size());
  for (const Link& link : model.links) {
    if (link.made_up) continue;
    const std::string name = name_within(model, link.instance, link.name);
    const Body& body = model.bodies[link.body];
    if (body.joint == JointType::kFree && !has_link[link.body]) free[name.c_str()] = body.iq;
    has_link[link.body] = true;
    if (model.role(link.body) == Role::kRobot)
      links[name.c_str()] = to_matrix4(X_WB[link.body] * link.X_BL);
  }
  Fields fields;
  fields["limits"] = limits;
  fields["joints"] = joints_by_name(model);
  fields["locked"] = locked;
  fields["free"] = free;    // The first coordinate of each link that has a free joint.
  fields["links"] = links;  // The poses of the robots' links, with all coordinates at zero.
  fields["mounts"] = mounts_by_link(*scene.data().spec);
  return fields;
}

}  // namespace dexplan::python
