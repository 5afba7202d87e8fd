// What becomes of each element and attribute in the schema of MuJoCo 4.2, and of older releases.
#include <array>

#include "io/formats/vocabulary.h"

namespace dexplan {

std::span<const VocabularyRow> mjcf_vocabulary() {
  static constexpr auto kRows = std::to_array<VocabularyRow>({
      {"mujoco",
       "model <compiler <option <size <statistic <visual <default <asset <worldbody <deformable "
       "<contact <tendon <equality <actuator <custom <keyframe",
       "<extension <sensor"},
      {"compiler",
       "angle assetdir autolimits boundmass conflict convexhull coordinate discardvisual eulerseq "
       "exactmeshinertia fitaabb fusestatic inertiafromgeom inertiagrouprange meshdir passthrough "
       "savecanonical savecompiled saveinertial settotalmass strippath texturedir usethread "
       "<lengthrange",
       "alignfree balanceinertia boundinertia"},
      {"option", "actuatorgroupdisable apirate gravity jacobian magnetic <flag",
       "ccd_iterations ccd_tolerance collision cone density fricmix impratio integrator iterations "
       "ls_iterations ls_tolerance mpr_iterations mpr_tolerance noslip_iterations noslip_tolerance "
       "o_friction o_margin o_solimp o_solref sdf_initpoints sdf_iterations sleep_tolerance solmix "
       "solver timestep tolerance viscosity wind"},
      {"flag",
       "autoreset clampctrl energy equality filterparent frictionloss fwdinv gravity invdiscrete "
       "island limit midphase passive sensor sensornoise spring warmstart",
       "actuation constraint contact damper diagexact eulerdamp ipc multiccd nativeccd override "
       "primalnoslip refsafe sleep speculative"},
      {"default",
       "class <default <mesh <texture <material <joint <geom <site <camera <light <flex <pair "
       "<equality <tendon <general <motor <position <velocity <intvelocity <orientation <pid "
       "<damper <cylinder <muscle <adhesion <dcmotor"},
      {"asset", "<mesh <hfield <skin <texture <material <model"},
      {"mesh",
       "builtin class content_type face facetexcoord file inertia material name normal params "
       "refpos refquat scale smoothnormal texcoord vertex <plugin",
       "maxhullvert"},
      {"model", "content_type file name"},
      {"worldbody body frame replicate",
       "axisangle childclass count euler fuse gravcomp mocap name offset pos quat sep simple user "
       "xyaxes zaxis <inertial <joint <freejoint <geom <attach <site <camera <light <body <frame "
       "<replicate <composite <flexcomp",
       "sleep <plugin"},
      {"inertial", "axisangle diaginertia euler fullinertia mass pos quat xyaxes zaxis"},
      {"joint freejoint",
       "actuatorfrclimited actuatorfrcrange actuatorgravcomp axis class frictionloss group limited "
       "name pos range ref springref stiffness type user",
       "align armature damping margin solimpfriction solimplimit solreffriction solreflimit "
       "springdamper springyield"},
      {"geom",
       "axisangle castshadow class conaffinity condim contype density euler fitscale friction "
       "fromto gap group hfield margin mass material mesh name pos priority quat rgba size type "
       "user xyaxes zaxis",
       "adhesion fluidcoef fluidshape shellinertia solimp solmix solref surfacevel <plugin"},
      {"attach", "body frame model prefix"},
      {"site",
       "axisangle class euler fromto group material mesh name pos quat rgba size type user xyaxes "
       "zaxis"},
      {"deformable", "<flex <skin"},
      {"contact", "<pair <exclude"},
      {"pair", "class condim friction gap geom1 geom2 name",
       "adhesion margin solimp solref solreffriction"},
      {"exclude", "body1 body2 name"},
      {"tendon", "<fixed <spatial"},
      {"fixed default/tendon",
       "actuatorfrclimited actuatorfrcrange class group limited material name range rgba user "
       "width <joint",
       "armature damping frictionloss margin solimpfriction solimplimit solreffriction solreflimit "
       "springlength springyield stiffness tensionref"},
      {"fixed/joint", "coef joint"},
      {"equality", "<connect <weld <joint <tendon <distance <flex <flexvert <flexstrain"},
      {"connect weld equality/joint equality/tendon default/equality",
       "active anchor body1 body2 class joint1 joint2 name polycoef relpose site1 site2 tendon1 "
       "tendon2 torquescale",
       "solimp solref"},
      {"actuator",
       "<general <motor <position <velocity <intvelocity <orientation <pid <damper <cylinder "
       "<muscle <adhesion <dcmotor <plugin"},
      {"general motor position velocity intvelocity pid cylinder",
       "actdim actlimited actrange area bias biasprm biastype body class cranklength cranksite "
       "ctrllimited ctrlrange diameter dynprm dyntype forcelimited forcerange gainprm gaintype "
       "gear group inheritrange joint jointinparent kp lengthrange name posrange refsite site "
       "slidersite tendon timeconst user",
       "actearly armature damping dampratio delay ffrange imax input interp ki kv nsample slewmax "
       "velrange"},
      {"keyframe", "<key"},
      {"key", "act ctrl name qpos time", "mpos mquat plastic qvel"},
  });
  return kRows;
}

}  // namespace dexplan
