#include "dexplan/export.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "command.h"
#include "io/export/formats.h"

namespace dexplan::cli {
namespace {

/// A controller may refuse a trajectory that lacks some of its joints.
void warn_of_missing_joints(const SceneData& scene, const std::filesystem::path& output) {
  const std::string extension = lower_case(output.extension().string());
  if (lists_locked_joints(scene) || (extension != ".yaml" && extension != ".yml")) return;
  Names missing;
  for (const LockedJoint& joint : scene.model->locked) {
    const Instance& owner = scene.model->instances[joint.instance];
    if (owner.role == Role::kRobot) missing.push_back(owner.name + "." + joint.name);
  }
  if (!missing.empty())
    warn("in format 1, a trajectory leaves out locked joints: " + join(missing));
}

class ExportCommand : public Command {
 public:
  ExportCommand() : Command("export", "Write a plan as CSV, glTF or ROS 2 trajectories.") {}

  void declare(Arguments& arguments) override {
    arguments.positional("PLAN", plan_file_, "A plan file.");
    arguments.output("FILE", output_, "The file to write. Its extension names the format.");
    arguments.option("--rate", "HZ", options_.rate,
                     "Samples a second. 0 gives CSV 100, and other formats the plan's knots.");
    arguments.option("--scene", "SCENE", scene_, "Use this scene, not the one the plan names.");
    arguments.footer(
        "Formats:\n"
        "  .csv         coordinates and commands against time\n"
        "  .glb, .gltf  an animated glTF 2.0 scene\n"
        "  .yaml, .yml  a ROS 2 trajectory_msgs/JointTrajectory; with several robots, one file\n"
        "               for each, named as in plan.left.yaml\n"
        "  .html        the page of 'dexplan view'");
  }

  ExitCode run() override {
    check_output(output_, plan_file_);
    const Plan plan = load_plan(plan_file_);
    const Scene scene = load_scene_of(plan, plan_file_, scene_);
    check_fit(scene, plan, plan_file_);
    if (plan.status != PlanStatus::kSolved) {
      warn(fmt::format("{} is only a best attempt: its status is {}", plan_file_,
                       to_string(plan.status)));
    }
    const auto paths = export_plan(scene, plan, output_, options_);
    warn_of_missing_joints(scene.data(), output_);
    const std::vector<std::string> files(paths.begin(), paths.end());
    if (json) {
      print_json({{"files", files}});
    } else {
      for (const std::string& file : files) fmt::print("wrote {}\n", file);
    }
    return kDone;
  }

 private:
  std::string plan_file_;
  std::string output_;
  std::string scene_;
  ExportOptions options_;
};

}  // namespace

std::unique_ptr<Command> export_command() { return std::make_unique<ExportCommand>(); }

}  // namespace dexplan::cli
