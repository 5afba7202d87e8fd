// What becomes of each element and attribute of URDF, with its extensions, and of SRDF.
#include <array>

#include "io/formats/vocabulary.h"

namespace dexplan {

std::span<const VocabularyRow> urdf_vocabulary() {
  static constexpr auto kRows = std::to_array<VocabularyRow>({
      {"robot",
       "name version <link <joint <material <frame <gazebo <mujoco <loop_joint <deformable "
       "<reduced_deformable <drake:joint <drake:collision_filter_group <drake:ball_constraint "
       "<drake:linear_bushing_rpy",
       "<transmission <ros2_control <sensor <drake:linear_spring_damper",
       "<constraint <drake:distance_constraint <drake:tendon_constraint"},
      {"link",
       "name type concave <inertial <collision <visual <contact <material "
       "<drake:deformable_properties",
       "drake_ignore <self_collision_checking <collision_checking"},
      {"inertial", "<origin <mass <inertia", "<density"},
      {"inertia", "ixx ixy ixz iyy iyz izz"},
      {"mass", "value"},
      {"origin", "xyz rpy quat_xyzw"},
      {"collision", "name concave <origin <geometry <material <drake:proximity_properties",
       "group mask <contact <surface <contact_coefficients <sdf"},
      {"collision/geometry",
       "name <box <sphere <cylinder <capsule <mesh <plane <drake:capsule <drake:ellipsoid"},
      {"mesh", "filename scale <drake:declare_convex"},
      {"contact", "<lateral_friction",
       "<rolling_friction <spinning_friction <restitution <stiffness <damping <inertia_scaling "
       "<friction_anchor <contact_cfm <contact_erp"},
      {"drake:proximity_properties", "<drake:mu_dynamic <drake:mu_static"},
      {"joint drake:joint",
       "name type dont_collapse <origin <parent <child <axis <limit <dynamics <mimic <calibration "
       "<drake:screw_thread_pitch",
       "drake_ignore <safety_controller <joint_properties"},
      {"axis", "xyz"},
      {"limit", "lower upper effort velocity acceleration deceleration drake:acceleration", "jerk"},
      {"dynamics", "friction spring_stiffness spring_reference", "damping"},
      {"mimic", "joint multiplier offset"},
      {"gazebo",
       "reference <mu1 <joint <springStiffness <springReference <turnGravityOff <gravity <material "
       "<visual <provideFeedback <disableFixedJointLumping <preserveFixedJoint",
       "<mu2 <kp <kd <fdir1 <minDepth <maxVel <maxContacts <selfCollide <self_collide <static "
       "<dampingFactor <implicitSpringDamper <stopCfm <stopErp <fudgeFactor <collision <plugin "
       "<sensor"},
      {"gazebo/joint", "name type <parent <child <pose <axis"},
      {"mujoco", "<compiler <size <visual"},
      {"compiler", "assetdir meshdir strippath discardvisual fusestatic angle texturedir"},
  });
  return kRows;
}

std::span<const VocabularyRow> srdf_vocabulary() {
  static constexpr auto kRows = std::to_array<VocabularyRow>({
      {"robot",
       "name <disable_collisions <enable_collisions <disable_default_collisions <passive_joint "
       "<group <group_state <end_effector <virtual_joint",
       "<link_sphere_approximation <joint_property"},
  });
  return kRows;
}

}  // namespace dexplan
