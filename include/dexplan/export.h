#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "dexplan/plan.h"
#include "dexplan/scene.h"

namespace dexplan {

/// A web page that shows the scene at its start, with its goal. It needs no network.
std::string to_html(const Scene& scene);

/// A web page that plays a plan, solved or not.
/// @throws InputError if the plan does not fit the scene.
std::string to_html(const Scene& scene, const Plan& plan);

/// A web page that plays an execution of a plan, with the plan beside it as a ghost. The replay has
/// the form of a plan, with a knot for each state that was recorded.
/// @throws InputError if either does not fit the scene.
std::string to_html(const Scene& scene, const Plan& plan, const Plan& replay);

struct ExportOptions {
  /// [Hz] Samples a second. 0 gives CSV 100 a second, and the other formats the plan's own knots.
  double rate = 0;
};

/// Writes a plan in the format that the path's extension names, each file whole or not at all:
///
///     .csv         the coordinates and commands against time
///     .glb, .gltf  an animated glTF 2.0 scene
///     .yaml, .yml  a ROS 2 trajectory_msgs/JointTrajectory; with several robots, one file
///                  for each, named as in "plan.left.yaml"
///     .html        the page of to_html()
///
/// @return The files written.
/// @throws InputError on another extension, a rate out of range, a plan that does not fit the
///         scene, or a file that cannot be written.
std::vector<std::filesystem::path> export_plan(const Scene& scene, const Plan& plan,
                                               const std::filesystem::path& path,
                                               const ExportOptions& options = {});

}  // namespace dexplan
