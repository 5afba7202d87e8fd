// What a command is, and what commands share.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <memory>
#include <string>
#include <string_view>

#include "arguments.h"
#include "dexplan/plan.h"

namespace dexplan::cli {

enum ExitCode {
  kDone = 0,
  kFailed = 1,  ///< No plan within the budget, or an invalid plan.
  kBadInput = 2,
};

class Command {
 public:
  Command(std::string command_name, std::string command_summary)
      : name(std::move(command_name)), summary(std::move(command_summary)) {}
  virtual ~Command() = default;

  /// Ties the command's arguments to its members. Every command has --json besides.
  virtual void declare(Arguments& arguments) = 0;
  /// Results go to standard output, progress and warnings to standard error.
  /// @throws InputError, which the program reports and turns into kBadInput.
  virtual ExitCode run() = 0;

  const std::string name;
  const std::string summary;
  bool json = false;  ///< Print the result as one JSON object.
};

std::unique_ptr<Command> plan_command();
std::unique_ptr<Command> optimize_command();
std::unique_ptr<Command> verify_command();
std::unique_ptr<Command> view_command();
std::unique_ptr<Command> export_command();
std::unique_ptr<Command> inspect_command();
std::unique_ptr<Command> roadmap_command();

/// Prints a result on one line of standard output.
void print_json(const nlohmann::ordered_json& result);

void warn(std::string_view message);
/// Warns of what loading a scene changed or found suspect.
void print_warnings(const Scene& scene);

/// Refuses an output before any long work: one that cannot be written, or that is the input.
/// @throws InputError
void check_output(const std::string& output, const std::string& input);

/// Whether the scene's models or dynamics differ from those that the plan records.
bool scene_changed(const Scene& scene, const Plan& plan);

/// Loads `chosen` if it is not empty, or else the scene that the plan names, as the plan knew it.
/// Warns if it has changed since the plan was made.
/// @throws InputError
Scene load_scene_of(const Plan& plan, const std::string& plan_file, const std::string& chosen);

/// @throws InputError, which names the plan's file, if the plan cannot be played in the scene.
void check_fit(const Scene& scene, const Plan& plan, const std::string& plan_file);

}  // namespace dexplan::cli
