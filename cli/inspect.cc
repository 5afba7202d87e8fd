#include "io/scene/inspect.h"

#include <fmt/core.h>

#include "command.h"
#include "io/scene/scene_file.h"

namespace dexplan::cli {
namespace {

class InspectCommand : public Command {
 public:
  InspectCommand() : Command("inspect", "Show what was loaded, assumed and ignored.") {}

  void declare(Arguments& arguments) override {
    arguments.positional(
        "SCENE_OR_MODEL", input_,
        "A scene file, a bundled scene's name, an MJCF world, or a model or mesh file.");
  }

  ExitCode run() override {
    const Scene scene = load_scene_or_model(input_);
    print_warnings(scene);
    fmt::print("{}", json ? inspect_json(scene) + "\n" : inspect_text(scene));
    return kDone;
  }

 private:
  std::string input_;
};

}  // namespace

std::unique_ptr<Command> inspect_command() { return std::make_unique<InspectCommand>(); }

}  // namespace dexplan::cli
