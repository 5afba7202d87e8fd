#include "dexplan/export.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/files.h"
#include "base/text.h"
#include "io/export/formats.h"
#include "task/scene_data.h"
#include "trajectory/align.h"

namespace dexplan {
namespace {

using ExportedFiles = std::vector<FileContent>;

/// A rate of 0 gives the plan's knots.
std::vector<double> export_times(const PlanSampler& sampler, double rate) {
  constexpr double kLongestPlan = 1e9;  // [s] ROS counts seconds in 32 bits.
  constexpr double kMostNumbers = 3e7;
  if (sampler.duration() > kLongestPlan) {
    throw InputError({}, fmt::format("the plan lasts {:g} s", sampler.duration()),
                     "give its times in seconds");
  }
  const PlanSample& knot = sampler.knots().front();
  const double most = kMostNumbers / static_cast<double>(1 + knot.q.size() + knot.u.size());
  if (sampler.duration() * rate > most) {
    throw InputError({},
                     fmt::format("{:g} s at {:g} Hz is over {:.0f} samples, the most for this plan",
                                 sampler.duration(), rate, most),
                     fmt::format("use a rate below {:.3g} Hz", most / sampler.duration()));
  }
  return rate > 0 ? sampler.even_times(rate) : sampler.knot_times();
}

/// A robot's name as a part of a file's, unlike those `taken` even where case is ignored.
std::string file_label(std::string name, std::set<std::string>& taken) {
  const auto awkward = [](unsigned char c) { return c < 128 && !std::isalnum(c) && c != '-'; };
  std::ranges::replace_if(name, awkward, '_');
  std::string label = name;
  for (int n = 2; !taken.insert(lower_case(label)).second; ++n) {
    label = fmt::format("{}_{}", name, n);
  }
  return label;
}

ExportedFiles trajectory_files(const SceneData& scene, const PlanSampler& sampler,
                               std::span<const double> times, const std::filesystem::path& path) {
  const Model& model = *scene.model;
  std::set<int> robots;
  for (const Dof& dof : std::span(model.dofs).last(model.nu())) robots.insert(dof.instance);
  if (robots.empty()) {
    throw InputError({}, "the scene has no commanded joints, so there is no trajectory to write",
                     "export to .csv or .glb");
  }
  ExportedFiles files;
  std::set<std::string> taken;
  for (const int robot : robots) {
    std::filesystem::path own = path;
    if (robots.size() > 1) {
      own.replace_extension(file_label(model.instances[robot].name, taken));
      own += path.extension();
    }
    files.push_back(
        {own, to_joint_trajectory(model, robot, lists_locked_joints(scene), sampler, times)});
  }
  return files;
}

ExportedFiles exported_files(const Scene& scene, const Plan& plan,
                             const std::filesystem::path& path, double rate) {
  constexpr double kCsvRate = 100;  // [Hz]
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".html") return {{path, to_html(scene, plan)}};
  const Plan aligned = align(scene, plan);
  const PlanSampler sampler(scene, aligned);
  if (extension == ".csv") {
    return {{path, to_csv(aligned, sampler, export_times(sampler, rate > 0 ? rate : kCsvRate))}};
  }
  if (extension == ".glb" || extension == ".gltf") {
    return {{path, to_gltf(scene, sampler, export_times(sampler, rate), extension == ".glb")}};
  }
  if (extension == ".yaml" || extension == ".yml") {
    return trajectory_files(scene.data(), sampler, export_times(sampler, rate), path);
  }
  throw InputError({path.string()}, "the file's extension names no format that can be exported",
                   "end its name in .csv, .glb, .gltf, .yaml or .html");
}

}  // namespace

std::vector<std::filesystem::path> export_plan(const Scene& scene, const Plan& plan,
                                               const std::filesystem::path& path,
                                               const ExportOptions& options) {
  constexpr double kLeastRate = 1e-3;  // [Hz]
  if (options.rate != 0 && (options.rate < kLeastRate || !std::isfinite(options.rate))) {
    throw InputError({}, fmt::format("the rate is {}", options.rate),
                     fmt::format("give at least {} samples a second, such as 100", kLeastRate));
  }
  const ExportedFiles files = exported_files(scene_for(scene, plan), plan, path, options.rate);
  for (const auto& [file, bytes] : files) {
    // Scenes and ROS trajectories are both YAML, so this slip is an easy one.
    std::error_code ignored;
    if (std::filesystem::equivalent(file, scene.name(), ignored)) {
      throw InputError({file.string()}, "this is the scene's own file", "choose another name");
    }
  }
  write_files_whole(files);
  std::vector<std::filesystem::path> written;
  written.reserve(files.size());
  for (const FileContent& file : files) written.push_back(file.path);
  return written;
}

}  // namespace dexplan
