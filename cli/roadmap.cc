#include "dexplan/roadmap.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <chrono>

#include "base/range.h"
#include "command.h"
#include "deadline.h"
#include "progress.h"

namespace dexplan::cli {
namespace {

class RoadmapCommand : public Command {
 public:
  RoadmapCommand()
      : Command("roadmap", "Learn a scene's motions, for 'plan --roadmap' to reuse.") {}

  void declare(Arguments& arguments) override {
    arguments.positional("SCENE", scene_, "A scene file, or the name of a bundled scene.");
    arguments.output("ROADMAP", output_, "The roadmap file to write.");
    arguments.option("--tasks", "N", options_.tasks, "Starts and goals to draw and plan.");
    arguments.option("--ranges", "FILE", ranges_, "Draw them from this file's `dataset` section.");
    arguments.option("--max-iterations", "N", options_.max_iterations, "The budget of each task.");
    arguments.option("--seed", "N", options_.seed, "The same seed gives the same roadmap.");
    arguments.option("--threads", "N", options_.threads, "Threads to use; all cores by default.");
  }

  ExitCode run() override {
    check_output(output_, scene_);
    if (!ranges_.empty()) check_output(output_, ranges_);
    ProgressLine line;
    const Scene scene =
        Deadline(kInfinity, line, json).load(scene_, [&] { return load_scene(scene_); });
    print_warnings(scene);
    const auto begun = std::chrono::steady_clock::now();
    options_.ranges = ranges_;
    options_.progress = [&](int tried, int solved) {
      tried_ = tried;
      solved_ = solved;
      return line.show(fmt::format("{} of {} tasks  {} solved", tried, options_.tasks, solved));
    };
    const Roadmap roadmap = build_roadmap(scene, options_);
    line.clear();
    if (roadmap.motions() > 0) save_roadmap(roadmap, output_);
    report(roadmap,
           std::chrono::duration<double>(std::chrono::steady_clock::now() - begun).count());
    return roadmap.motions() > 0 && tried_ == options_.tasks ? kDone : kFailed;
  }

 private:
  void report(const Roadmap& roadmap, double seconds) const {
    if (json) {
      print_json({{"tasks", tried_},
                  {"solved", solved_},
                  {"motions", roadmap.motions()},
                  {"symmetries", roadmap.symmetries()},
                  {"seconds", seconds}});
      return;
    }
    fmt::print("solved {} of {} tasks in {:.1f} s, and kept {} motions", solved_, tried_, seconds,
               roadmap.motions());
    if (roadmap.symmetries() > 1) fmt::print(", each in {} orientations", roadmap.symmetries());
    fmt::print("\nwrote {}\n", roadmap.motions() > 0 ? output_ : "nothing");
  }

  std::string scene_;
  std::string output_;
  std::string ranges_;
  RoadmapOptions options_;
  int tried_ = 0;
  int solved_ = 0;
};

}  // namespace

std::unique_ptr<Command> roadmap_command() { return std::make_unique<RoadmapCommand>(); }

}  // namespace dexplan::cli
