// An MJCF file with its includes and copies expanded, and the settings that say how to read its
// elements.
#pragma once

#include <map>

#include "io/formats/readers.h"

namespace dexplan {

class MjcfDocument {
 public:
  MjcfDocument(Xml mujoco, Resources& resources);

  const Xml& root() const { return root_; }
  /// What it holds that is ignored or misspelt.
  const Description& remarks() const { return remarks_; }
  /// Leaves only the body or frame that another file's <attach> names.
  void keep_only(const Xml& attach);

  /// The attributes of every <compiler>, merged.
  const Xml& compiler() const { return compiler_; }
  /// Likewise for <option>.
  const Xml& option() const { return option_; }
  /// Whether a <flag> of <option> turns a feature off.
  bool disables(std::string_view feature) const { return flags_.get_or(feature, "") == "disable"; }
  /// The children of every top-level section of this name.
  std::vector<const Xml*> section(std::string_view name) const;

  /// An element's attributes, filled in from its default class or else from `inherited`.
  /// @param kind The tag of its defaults, where that is not its own.
  Xml with_defaults(const Xml& element, const std::string& inherited = "main",
                    const std::string& kind = "") const;
  /// A range such as `ctrlrange`, or the whole line unless its flag, such as `ctrllimited`, holds.
  Range limits(const Xml& element, const char* range, const char* flag) const;

  /// [rad] The unit in which the file writes angles.
  double angle_unit() const { return angle_unit_; }
  /// From `pos`, and any of the five ways to write an orientation.
  Pose pose(const Xml& element) const;

 private:
  using DefaultClass = std::map<std::string, Xml>;  ///< By tag; all actuators share one.

  void expand_includes(Xml& element, Resources& resources, int depth);
  void read_class(const Xml& element, const std::string& name, DefaultClass defaults);
  Mat3 from_euler(const Xml& element) const;

  Xml root_;
  Description remarks_;
  Xml compiler_;
  Xml option_;
  Xml flags_;
  std::map<std::string, DefaultClass> classes_;
  double angle_unit_ = 1;
};

/// The least rotation that takes the z axis to a direction.
Mat3 rotation_to_z(const Vec3& direction, const Xml& element);

/// The mass properties of a mesh at unit density, by the method that MuJoCo's `inertia` names.
Inertia mjcf_mesh_inertia(const Mesh& mesh, const std::string& method);

/// Rewrites an actuator as the <general> one that it is short for, so that the shortcuts can share
/// their defaults. `merged` holds the attributes of `own`, laid over those defaults.
void expand_actuator_shortcut(Xml& merged, const Xml& own);

}  // namespace dexplan
