#include <fmt/core.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <new>
#include <span>

#include "command.h"

namespace dexplan::cli {
namespace {

namespace fs = std::filesystem;
using Commands = std::vector<std::unique_ptr<Command>>;

constexpr std::array<std::pair<std::string_view, std::string_view>, 3> kPythonCommands{{
    {"run", "Bring a MuJoCo world to a goal with its own actuators."},
    {"replay", "Carry a plan out in Drake or MuJoCo."},
    {"dataset", "Write many plans, or recorded runs, as a dataset."},
}};

Commands make_commands() {
  Commands commands;
  commands.push_back(plan_command());
  commands.push_back(optimize_command());
  commands.push_back(verify_command());
  commands.push_back(view_command());
  commands.push_back(export_command());
  commands.push_back(inspect_command());
  commands.push_back(roadmap_command());
  return commands;
}

std::string main_footer() {
  std::string footer = "With the Python package:\n";
  for (const auto& [name, summary] : kPythonCommands)
    footer += fmt::format("  {:28}{}\n", name, summary);
  footer += "\nBundled scenes:";
  int column = 0;
  for (const std::string& name : bundled_scenes()) {
    footer += column++ % 4 == 0 ? "\n  " + name : ", " + name;
  }
  return footer +
         "\n\nAny other command NAME runs the program dexplan-NAME, from beside this one or on "
         "PATH."
         "\nExit codes: 0 done; 1 no plan found, or an invalid plan; 2 bad input.";
}

/// Replaces this process with dexplan-NAME, as git does.
[[noreturn]] void run_external(const Commands& commands, char** argv) {
  const std::string name = argv[1];
  std::string program = "dexplan-" + name;
  if (name.find('/') == std::string::npos) {
    argv[1] = program.data();
    // A wheel's launcher is in another folder than the program that it starts.
    std::error_code unknown;
    for (const fs::path& self : {fs::path(argv[0]), fs::read_symlink("/proc/self/exe", unknown)}) {
      if (self.has_parent_path()) execv((self.parent_path() / program).c_str(), argv + 1);
    }
    execvp(program.c_str(), argv + 1);
  }
  if (std::ranges::any_of(kPythonCommands, [&](const auto& one) { return one.first == name; })) {
    throw InputError({}, fmt::format("'{}' comes with the Python package", name),
                     "run `make python`, or install the package as docs/install.md tells");
  }
  std::string names;
  for (const auto& command : commands) names += command->name + ", ";
  throw InputError({}, fmt::format("'{}' is not a command", name),
                   fmt::format("use one of {}or put a program named {} on PATH", names, program));
}

ExitCode dispatch(int argc, char** argv) {
  const Commands commands = make_commands();
  CommandLine line("Plans contact-rich robot manipulation.", "dexplan " DEXPLAN_VERSION,
                   main_footer());
  for (const auto& command : commands) {
    Arguments arguments = line.add_command(command->name, command->summary);
    command->declare(arguments);
    arguments.flag("--json", command->json, "Print the result as one JSON object.");
  }
  if (argc == 1 || std::string_view(argv[1]) == "help") {
    const char* const help[] = {argv[0], argc > 2 ? argv[2] : "--help", "--help"};
    line.parse(3, help);
    return argc == 1 ? kBadInput : kDone;
  }
  const auto chosen = std::ranges::find(commands, argv[1], &Command::name);
  if (chosen == commands.end() && argv[1][0] != '-') run_external(commands, argv);
  if (!line.parse(argc, argv)) return kDone;
  if (chosen == commands.end())
    throw InputError({}, "no command came first", "see 'dexplan --help'");
  return (*chosen)->run();
}

/// Allocates nothing.
void report_no_memory() {
  std::fputs(
      "error: out of memory, so nothing was written\n"
      "  fix: allow it more, or use fewer --threads, coarser meshes or a lower --rate\n",
      stderr);
}

/// Memory can run out where no exception gets through: in a destructor, or as a thread starts.
[[noreturn]] void report_uncaught() {
  try {
    if (const std::exception_ptr thrown = std::current_exception()) std::rethrow_exception(thrown);
  } catch (const std::bad_alloc&) {
    report_no_memory();
    std::_Exit(kFailed);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    if (std::strstr(error.what(), "pthread_create") != nullptr) {
      report_no_memory();
      std::_Exit(kFailed);
    }
  }
  std::abort();
}

ExitCode run_program(int argc, char** argv) {
  std::set_terminate(report_uncaught);
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on the size of files is then an error like a full disk.
  const bool json = std::ranges::count(std::span(argv, argc), std::string_view("--json")) > 0;
  try {
    const ExitCode code = dispatch(argc, argv);
    if (std::fflush(stdout) == 0) return code;
    fmt::print(stderr, "error: cannot write to standard output: {}\n", std::strerror(errno));
  } catch (const InputError& error) {
    fmt::print(stderr, "error: {}\n", error.what());
    if (json) {
      print_json({{"error", error.cause()},
                  {"file", error.source().file},
                  {"line", error.source().line},
                  {"fix", error.fix()}});
    }
    return kBadInput;
  } catch (const std::bad_alloc&) {
    report_no_memory();
    if (json) std::puts(R"({"error":"out of memory"})");
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
  }
  return kFailed;
}

}  // namespace
}  // namespace dexplan::cli

// NOLINTNEXTLINE(bugprone-exception-escape): only printing an error can throw.
int main(int argc, char** argv) { return dexplan::cli::run_program(argc, argv); }
