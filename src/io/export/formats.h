// The writers behind export_plan(). Each takes the times at which to sample the plan.
#pragma once

#include <span>
#include <string>

#include "dexplan/plan.h"
#include "task/scene_data.h"
#include "trajectory/sample.h"

namespace dexplan {

std::string to_csv(const Plan& plan, const PlanSampler& sampler, std::span<const double> times);

/// Whether a robot's trajectory has its locked joints too. Format 1's has only its commands.
inline bool lists_locked_joints(const SceneData& scene) { return scene.format > 1; }

/// One robot's commands, as a ROS 2 trajectory_msgs/JointTrajectory.
std::string to_joint_trajectory(const Model& model, int instance, bool with_locked,
                                const PlanSampler& sampler, std::span<const double> times);

/// @param binary For a .glb file. Otherwise the text of a .gltf file, with its buffer inside it.
std::string to_gltf(const Scene& scene, const PlanSampler& sampler, std::span<const double> times,
                    bool binary);

}  // namespace dexplan
