#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "command.h"
#include "dexplan/export.h"
#include "io/scene/scene_file.h"

namespace dexplan::cli {
namespace {

/// A scene may be written in JSON too, so the content decides. Damaged JSON is taken for a plan.
bool is_plan_file(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".yaml" || extension == ".yml" || is_model_file(path)) return false;
  if (std::error_code error; !std::filesystem::is_regular_file(path, error)) {
    return extension == ".json";
  }
  const std::string text = read_text(path);
  if (!trim(text).starts_with('{')) return extension == ".json";
  const auto top_level = [](int depth, auto /*event*/, auto& /*value*/) { return depth <= 1; };
  const auto keys = nlohmann::json::parse(text, top_level, false);
  return keys.is_discarded() || keys.contains("segments") || keys.contains("status");
}

class ViewCommand : public Command {
 public:
  ViewCommand() : Command("view", "Write a web page that shows a scene or plays a plan.") {}

  void declare(Arguments& arguments) override {
    arguments.positional("SCENE_OR_PLAN", input_,
                         "A plan file, a scene, an MJCF world, or a lone model or mesh.");
    arguments.output("PAGE.html", output_, "The page to write. It works offline.");
    arguments.option("--scene", "SCENE", scene_, "Use this scene, not the one the plan names.");
    arguments.option("--replay", "FILE", replay_,
                     "Play this recorded execution, with the plan beside it as a ghost.");
  }

  ExitCode run() override {
    check_output(output_, input_);
    const bool is_plan = !scene_.empty() || !replay_.empty() || is_plan_file(input_);
    write_file_whole(output_, is_plan ? plan_page() : scene_page());
    if (json) {
      print_json({{"output", output_}, {"shows", is_plan ? "plan" : "scene"}});
    } else {
      fmt::print("wrote {}\n", output_);
    }
    return kDone;
  }

 private:
  std::string scene_page() const {
    const Scene scene = load_scene_or_model(input_);
    print_warnings(scene);
    return to_html(scene);
  }

  std::string plan_page() const {
    const Plan plan = load_plan(input_);
    const Scene scene = load_scene_of(plan, input_, scene_);
    check_output(output_, scene.name());
    check_fit(scene, plan, input_);
    if (replay_.empty()) return to_html(scene, plan);
    check_output(output_, replay_);
    const Plan replay = load_plan(replay_);
    check_fit(scene, replay, replay_);
    return to_html(scene, plan, replay);
  }

  std::string input_;
  std::string output_;
  std::string scene_;
  std::string replay_;
};

}  // namespace

std::unique_ptr<Command> view_command() { return std::make_unique<ViewCommand>(); }

}  // namespace dexplan::cli
