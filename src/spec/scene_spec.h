#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dexplan/search_options.h"
#include "geometry/rotation.h"
#include "spec/description.h"

namespace dexplan {

inline constexpr int kNewestSceneFormat = 2;

/// A value, and where the user gave it.
template <class T>
struct Given {
  T value;
  Source source;
};

/// Something said of one joint, by its name.
template <class T>
struct ForJoint {
  std::string joint;
  T value;
  Source source;
};

/// One number for all of a model's joints, or numbers for some.
struct JointSetting {
  std::optional<Given<double>> all;
  std::vector<ForJoint<double>> named;

  explicit operator bool() const { return all || !named.empty(); }
  const Source& source() const { return all ? all->source : named.front().source; }
};

/// What a start or a goal says of one model.
struct PoseSpec {
  std::optional<Source> source;  ///< None if it says nothing.
  std::optional<Given<std::string>> keyframe;
  std::vector<ForJoint<double>> joints;  ///< A free base has x, y and z.
  std::optional<Given<Vec3>> position;
  std::optional<Given<Quaternion>> rotation;
};

/// What a goal says under one name: a model's or, in a world, a joint's.
struct AimSpec {
  std::string name;
  bool of_joint = false;  ///< It gives a number or a range, where a model would have a pose.
  PoseSpec pose;
  std::vector<ForJoint<Range>> ranges;
  std::vector<ForJoint<Range>> turns;
  std::optional<Given<std::string>> on;
  std::optional<Given<std::string>> in;
  std::optional<Given<std::string>> frame;
  std::optional<Given<std::string>> relative_to;
  double position_tolerance = 0;  ///< [m] 0 for the scene's.
  double angle_tolerance = 0;     ///< [rad] Likewise.
};

struct StageSpec {
  std::vector<AimSpec> aims;
  std::optional<bool> lets_go;
  Source source;
  std::string text;  ///< In YAML's flow style.
};

/// A goal as docs/goals.md describes it. Its names have not been looked up.
struct GoalSpec {
  std::vector<StageSpec> stages;  ///< The last is the goal itself.
};

struct BaseSpec {
  bool free = false;
  std::vector<JointSpec> joints;  ///< In a row. With none, the base is fixed or free.
};

/// One robot, object or obstacle. docs/scenes.md has the meaning of each field.
struct ModelSpec {
  std::string name;
  Source source;
  Role role = Role::kObject;
  Description description;
  /// It is one of the parts of a world, whose file's filters hold among them all.
  bool in_world = false;

  std::optional<Given<std::string>> body;
  std::optional<Given<std::string>> attach;
  std::optional<Pose> pose;
  std::optional<Given<BaseSpec>> base;
  std::vector<ForJoint<std::optional<double>>> locks;  ///< With no value, at the start's.

  std::optional<double> mass;
  std::optional<Given<Vec3>> inertia;
  std::optional<double> friction;
  std::optional<bool> convex;

  JointSetting stiffness;
  JointSetting max_effort;
  JointSetting max_speed;
  JointSetting max_acceleration;
  std::vector<Given<std::string>> passive;

  PoseSpec start;
  std::vector<ForJoint<Range>> workspace;
};

/// What the newest format means, and earlier ones may not.
struct Conventions {
  /// Only the actuators are commanded, by the names of their joints and within their ranges.
  bool real_actuators = true;
  bool limits_effort = true;
  bool keeps_own_joints = true;  ///< Of a body that `body` takes out of its file.
  bool lets_go = true;           ///< A plan ends so, and leaves bystanders where they were.
};

/// Files that exist only in memory, by path.
using MemoryFiles = std::map<std::string, std::string>;

/// The document that a spec was read from.
struct SceneOrigin {
  std::string text;
  std::string directory;  ///< That its paths are relative to.
  std::shared_ptr<const MemoryFiles> files;
};

/// A scene as the user describes it: plain data, with no defaults filled in.
struct SceneSpec {
  std::string name;           ///< Path or bundled name.
  std::optional<int> format;  ///< The newest, if there is none.
  Conventions conventions;
  std::vector<ModelSpec> models;  ///< Objects first, then robots, then obstacles.
  GoalSpec goal;

  std::optional<Vec3> gravity;
  std::optional<double> time_step;
  std::optional<double> inertia_scale;
  std::optional<double> contact_margin;
  std::optional<double> position_tolerance;
  std::optional<double> angle_tolerance;
  SearchOptions search;
  /// The start comes from a simulator, whose contacts and joint limits give a little.
  bool soft_start = false;

  SceneOrigin origin;
};

}  // namespace dexplan
