// What becomes of each element and attribute of SDFormat, with Drake's extensions.
#include <array>

#include "io/formats/vocabulary.h"

namespace dexplan {

std::span<const VocabularyRow> sdformat_vocabulary() {
  static constexpr auto kRows = std::to_array<VocabularyRow>({
      {"sdf", "version <world <model <light"},
      {"world model",
       "name canonical_link placement_frame <model <include <link <joint <frame <pose <static "
       "<gravity <light <scene <gui <audio <spherical_coordinates <magnetic_field <drake:joint "
       "<drake:collision_filter_group <drake:ball_constraint <drake:linear_bushing_rpy",
       "<plugin <physics <state <model_state <wind <atmosphere <self_collide <enable_wind "
       "<allow_auto_disable <gripper <drake:linear_spring_damper",
       "<actor <population <drake:distance_constraint <drake:tendon_constraint"},
      {"include", "merge <uri <name <pose <static <placement_frame",
       "<plugin <model_state <experimental:params"},
      {"pose", "relative_to frame degrees rotation_format"},
      {"frame", "name attached_to <pose"},
      {"link",
       "name <pose <inertial <collision <visual <gravity <light <projector <audio_sink "
       "<audio_source <particle_emitter <must_be_base_link <drake:visual "
       "<drake:deformable_properties",
       "<sensor <kinematic <self_collide <enable_wind <velocity_decay <battery"},
      {"inertial", "auto <pose <mass <inertia <density <auto_inertia_params", "<fluid_added_mass"},
      {"inertia", "<ixx <ixy <ixz <iyy <iyz <izz"},
      {"collision",
       "name <pose <geometry <surface <density <auto_inertia_params <laser_retro <material "
       "<drake:proximity_properties",
       "<max_contacts"},
      {"collision/geometry",
       "<box <sphere <cylinder <capsule <cone <ellipsoid <mesh <plane <empty <drake:capsule "
       "<drake:ellipsoid",
       "", "<heightmap <image <polyline"},
      {"mesh", "optimization <uri <scale <submesh <convex_decomposition <drake:declare_convex"},
      {"surface", "<friction <contact <soft_contact", "<bounce"},
      {"surface/friction", "<ode", "<torsional <bullet"},
      {"friction/ode", "<mu", "<mu2 <fdir1 <slip1 <slip2"},
      {"contact", "<collide_bitmask <category_bitmask",
       "<collide_without_contact <collide_without_contact_bitmask <poissons_ratio "
       "<elastic_modulus <ode <bullet"},
      {"drake:proximity_properties", "<drake:mu_dynamic <drake:mu_static"},
      {"joint drake:joint",
       "name type <parent <child <pose <axis <axis2 <screw_thread_pitch <thread_pitch "
       "<drake:parent <drake:child <drake:mimic",
       "<physics <sensor <gearbox_ratio <gearbox_reference_body <drake:rotor_inertia "
       "<drake:gear_ratio <drake:controller_gains <drake:damping"},
      {"axis axis2", "<xyz <use_parent_model_frame <limit <dynamics <mimic", "<initial_position"},
      {"limit", "<lower <upper <effort <velocity <drake:acceleration", "<stiffness <dissipation"},
      {"dynamics", "<friction <spring_stiffness <spring_reference", "<damping"},
      {"mimic", "joint <multiplier <offset <reference", "axis"},
  });
  return kRows;
}

}  // namespace dexplan
