// A description's joints: which follow others, which are locked, and where they start.
#pragma once

#include <map>
#include <string>

#include "spec/scene_spec.h"

namespace dexplan {

using JointsByName = std::map<std::string, JointSpec*>;

/// The hinges and sliders.
JointsByName moving_joints(Description& model);

/// @throws InputError, placed at `source`, if no hinge or slider has the name.
JointSpec& named_joint(Description& model, const std::string& name, const Source& source);

/// The coordinate that moves a joint: its leader's name, or its own.
inline const std::string& coordinate_of(const JointSpec& joint) {
  return joint.mimic ? joint.mimic->leader : joint.name;
}

/// Checks axes and limits, and makes each mimic follow a joint that follows no other.
void check_joints(Description& model);

/// Makes a joint that follows another linearly the leader of all that followed that one.
void make_leader(Description& model, const std::string& name);

/// Welds the joints that `positions` names or whose limits leave no room, and their mimics. Folds
/// the other mimics' limits into their leaders'. Returns where each welded joint is.
std::map<std::string, double> lock_joints(Description& model,
                                          std::map<std::string, double> positions);

/// The value that a start gives a joint, by its own name, a follower's or a keyframe.
/// @throws InputError if it is outside the joint's limits, or two values disagree.
std::optional<double> given_position(const Description& model, const JointSpec& joint,
                                     const PoseSpec& pose, const std::string& model_name);

/// The keyframe that a start names, or null.
/// @throws InputError if the model has none of that name.
const Keyframe* named_keyframe(const Description& model, const PoseSpec& pose);

/// @throws InputError, placed at `source`, if the position is outside the limits.
void check_limits(double position, const std::string& name, double lower, double upper,
                  const Source& source);

}  // namespace dexplan
