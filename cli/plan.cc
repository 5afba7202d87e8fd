#include <fmt/core.h>
#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "command.h"
#include "deadline.h"
#include "dexplan/export.h"
#include "dexplan/paper_rrt.h"
#include "dexplan/planner.h"
#include "io/roadmap_file.h"
#include "io/search_settings.h"
#include "progress.h"
#include "task/search_fields.h"
#include "task_arguments.h"

namespace dexplan::cli {
namespace {

/// Applies one NAME=VALUE.
void apply_setting(const std::string& setting, SearchOptions& options) {
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos) {
    throw InputError({}, fmt::format("--set '{}' has no value", setting), "write NAME=VALUE");
  }
  set_search_option(options, setting.substr(0, equals), setting.substr(equals + 1));
}

std::string settings_help() {
  std::string help = "Search options for --set, with their defaults:";
  for (const SearchField& field : search_fields()) {
    const std::string setting = std::visit(
        [&](auto member) { return fmt::format("{}={}", field.name, SearchOptions{}.*member); },
        field.member);
    help += fmt::format("\n  {:<27} {}", setting, field.help);
  }
  return help;
}

/// At the root, and at each tenth of the way.
void print_coverage(const Coverage& coverage) {
  const std::size_t last = coverage.distance.size() - 1;
  const std::size_t rows = std::clamp<std::size_t>(last, 1, 10);
  fmt::print("iteration  distance  packing\n");
  for (std::size_t row = 0; row <= rows; ++row) {
    const std::size_t i = row * last / rows;
    fmt::print("{:9}  {:8.3f}  {:7.3f}\n", i, coverage.distance[i], coverage.packing[i]);
  }
}

class PlanCommand : public Command {
 public:
  PlanCommand() : Command("plan", "Search for a plan from a scene's start to its goal.") {}

  void declare(Arguments& arguments) override {
    task_.declare(arguments);
    arguments.output("PLAN", output_,
                     "The plan file to write; or, as .html, a page that plays it.");
    arguments.option("--seed", "N", options_.seed, "The same seed gives the same plan.");
    arguments.option("--threads", "N", options_.threads, "Threads to use; all cores by default.");
    arguments.option("--time-limit", "S", options_.time_limit, "Seconds for the whole command.");
    arguments.option("--speed", "FACTOR", options_.speed,
                     "Scale the plan's speeds, within the limits.");
    arguments.flag("--keep-tree", options_.keep_tree, "Save the search tree, for 'dexplan view'.");
    arguments.flag("--no-refine", no_refine_, "Keep the path as the search found it.");
    arguments.choice("--preset", {"default", "paper"}, preset_,
                     "The search: ours, or the paper's RRT.");
    arguments.choice("--smoothing", {"analytic", "first-order", "zeroth-order", "exact"},
                     smoothing_, "How the paper's RRT linearises its nodes.");
    arguments.option("--grasps", "FILE", grasps_,
                     "Sample grasps along these EigenGrasp directions.");
    arguments.flag("--coverage", coverage_,
                   "Report distance to goal and packing ratio by iteration.");
    arguments.option("--roadmap", "FILE", roadmap_,
                     "Reuse the motions that 'dexplan roadmap' kept.");
    arguments.repeated("--set", "NAME=VALUE", settings_, "Override a search option.");
    arguments.footer(settings_help());
  }

  ExitCode run() override {
    ProgressLine line;
    Deadline deadline(options_.time_limit, line, json);
    check_output(output_, task_.scene);
    const Scene scene = deadline.load(task_.scene, [&] { return load(); });
    print_warnings(scene);
    options_.refine = !no_refine_;
    options_.keep_tree |= coverage_;
    options_.smoothing = parse_smoothing_scheme(smoothing_);
    if (!grasps_.empty()) {
      check_output(output_, grasps_);
      options_.contact_sampler = eigen_grasp_sampler(scene, load_eigen_grasps(scene, grasps_));
    }
    options_.search = preset_search_options(scene, preset_);
    for (const std::string& setting : settings_) apply_setting(setting, *options_.search);

    options_.time_limit = deadline.seconds_left();
    options_.progress = [&](const Progress& progress) { return line.update(progress); };
    const Plan result = plan(scene, options_);
    line.clear();
    if (output_.ends_with(".html")) {
      write_file_whole(output_, to_html(scene, result));
    } else {
      save_plan(result, output_);
    }
    report(result, coverage_ ? measure_coverage(scene, result) : Coverage{});
    return result.status == PlanStatus::kSolved ? kDone : kFailed;
  }

 private:
  /// The scene, and any roadmap, whose format then serves for a scene that states none.
  Scene load() {
    if (roadmap_.empty()) return task_.load();
    check_output(output_, roadmap_);
    const std::string bytes = read_bytes(roadmap_);
    task_.extras.format = roadmap_format(bytes, roadmap_);
    Scene scene = task_.load();
    options_.roadmap = parse_roadmap(bytes, scene, roadmap_);
    return scene;
  }

  void report(const Plan& result, const Coverage& coverage) const {
    Eigen::Index steps = 0;
    int transits = 0;
    double duration = 0;
    for (const Segment& segment : result.segments) {
      steps += segment.u.rows();
      transits += segment.kind == SegmentKind::kTransit ? 1 : 0;
      duration = segment.t[segment.t.size() - 1];
    }
    if (json) {
      nlohmann::ordered_json fields({{"status", to_string(result.status)},
                                     {"seconds", result.seconds},
                                     {"iterations", result.iterations},
                                     {"position_error", result.position_error},
                                     {"angle_error", result.angle_error},
                                     {"steps", steps},
                                     {"transits", transits},
                                     {"duration", duration},
                                     {"diagnosis", result.diagnosis},
                                     {"moved", result.moved},
                                     {"output", output_}});
      if (coverage_)
        fields["coverage"] = {{"distance", coverage.distance}, {"packing", coverage.packing}};
      print_json(fields);
      return;
    }
    if (coverage_) print_coverage(coverage);
    const std::string miss = fmt::format("{:.1f} mm and {:.3f} rad from the goal",
                                         1e3 * result.position_error, result.angle_error);
    const bool solved = result.status == PlanStatus::kSolved;
    if (solved) {
      fmt::print("solved in {:.2f} s: {} contact steps and {} transit{} over {:.1f} s, ending {}\n",
                 result.seconds, steps, transits, transits == 1 ? "" : "s", duration, miss);
    } else {
      fmt::print("not solved ({}) after {:.2f} s and {} iterations: the best attempt ends {}\n",
                 to_string(result.status), result.seconds, result.iterations, miss);
    }
    if (!result.diagnosis.empty()) fmt::print("{}\n", result.diagnosis);
    if (!result.moved.empty()) fmt::print("it also moves {}\n", join(result.moved));
    fmt::print("wrote {}{}\n", solved ? "" : "the best attempt to ", output_);
  }

  TaskArguments task_;
  std::string output_;
  std::string roadmap_;
  PlanOptions options_;
  bool no_refine_ = false;
  bool coverage_ = false;
  std::string preset_ = "default";
  std::string smoothing_ = to_string(options_.smoothing);
  std::string grasps_;
  std::vector<std::string> settings_;
};

}  // namespace

std::unique_ptr<Command> plan_command() { return std::make_unique<PlanCommand>(); }

}  // namespace dexplan::cli
