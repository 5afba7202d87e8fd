#include "io/xacro.h"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "base/budget.h"
#include "base/limits.h"
#include "io/resources.h"
#include "io/xacro_process.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

// The exit codes of dexplan-xacro.
constexpr int kXacroNeedsPackage = 3;
constexpr int kXacroNotInstalled = 4;

Names& preferred_xacro_command() {
  static Names command;
  return command;
}

template <class Test>
const Xml* first_element_that(const Xml& element, const Test& test) {
  if (test(element)) return &element;
  for (const Xml& child : element.children) {
    if (const Xml* found = first_element_that(child, test)) return found;
  }
  return nullptr;
}

bool is_xacro_element(const Xml& element) { return element.name.starts_with("xacro:"); }

bool has_substitution(const Xml& element) {
  const auto substitutes = [](const std::string& text) {
    return text.find("${") != text.npos || text.find("$(") != text.npos;
  };
  return substitutes(element.text) ||
         std::ranges::any_of(element.attributes, substitutes, &Xml::Attribute::value);
}

/// The ways to start dexplan-xacro, best first.
std::vector<Names> xacro_helpers() {
  constexpr const char* kHelper = "dexplan-xacro";
  std::vector<Names> helpers;
  if (!preferred_xacro_command().empty()) helpers.push_back(preferred_xacro_command());
  // A wheel's launcher is in another folder than the program that it starts.
  std::error_code unknown;
  for (const fs::path& self :
       {fs::path(program_invocation_name), fs::read_symlink("/proc/self/exe", unknown)}) {
    if (self.has_parent_path()) helpers.push_back({(self.parent_path() / kHelper).string()});
  }
  helpers.push_back({kHelper});
  return helpers;
}

fs::path xacro_package(const std::string& name, const fs::path& file, Resources* resources,
                       const Source& source) {
  try {
    Resources own;
    const fs::path folder = (resources != nullptr ? *resources : own)
                                .locate("package://" + name, {file.parent_path()}, source);
    return fs::absolute(folder / "").parent_path();
  } catch (const InputError& error) {
    throw InputError(
        source, fmt::format("$(find {}): {}", name, error.cause()),
        resources != nullptr ? error.fix() : "put the folder above it in ROS_PACKAGE_PATH");
  }
}

/// Runs a helper again for each package that it asks for. None if it cannot do the work.
std::optional<ProgramResult> run_xacro_helper(Names command, const fs::path& file,
                                              Resources* resources, const Source& source) {
  constexpr int kMostPackages = 100;
  command.push_back(file.string());
  for (int packages = 0;; ++packages) {
    std::optional<ProgramResult> result = run_and_capture(command, kMaxModelBytes);
    if (!result || result->exit_code == kXacroNotInstalled) return std::nullopt;
    if (result->exit_code != kXacroNeedsPackage || packages == kMostPackages) return result;
    const std::string name(trim(result->output));
    command.insert(command.end(),
                   {"--package", name, xacro_package(name, file, resources, source).string()});
  }
}

std::optional<ProgramResult> run_xacro(const Source& source, Resources* resources) {
  std::error_code ignored;
  const fs::path file = fs::absolute(source.file, ignored);
  if (!fs::is_regular_file(file, ignored)) return std::nullopt;
  for (const Names& helper : xacro_helpers()) {
    if (auto result = run_xacro_helper(helper, file, resources, source)) return result;
  }
  return run_and_capture({"xacro", file.string()}, kMaxModelBytes);
}

void forget_lines(Xml& element) {
  element.source.line = 0;
  for (Xml::Attribute& attribute : element.attributes) attribute.line = 0;
  for (Xml& child : element.children) forget_lines(child);
}

}  // namespace

Xml expand_xacro(Xml root, Resources* resources) {
  const Xml* macro = first_element_that(root, is_xacro_element);
  // A file that was expanded long ago may keep substitutions, as in a Gazebo plugin's settings.
  const bool substitutes = lower_case(root.source.file).ends_with(".xacro") &&
                           first_element_that(root, has_substitution) != nullptr;
  if (macro == nullptr && !substitutes) return root;
  const Source source{root.source.file};
  const std::optional<ProgramResult> result = run_xacro(source, resources);
  if (!result && macro == nullptr) return root;
  if (!result) {
    macro->fail(fmt::format("<{}> is Xacro, a macro language", macro->name),
                fmt::format("{}; or let dexplan do so: pip install 'dexplan[xacro]'", kXacroFix));
  }
  check_budget();
  if (result->too_long) {
    throw InputError(source,
                     fmt::format("Xacro writes over {} MiB for it", kMaxModelBytes / kMebibyte),
                     "check for a macro that calls itself");
  }
  if (result->exit_code != 0) {
    constexpr std::size_t kMostQuoted = 1000;
    const std::string_view said = trim(result->errors);
    throw InputError(source,
                     fmt::format("Xacro cannot expand it: {}",
                                 said.substr(said.size() - std::min(said.size(), kMostQuoted))),
                     "correct that; to give it arguments, expand it first, with `xacro FILE "
                     "NAME:=VALUE > robot.urdf`");
  }
  Xml expanded = parse_xml(result->output, source.file);
  forget_lines(expanded);
  return expanded;
}

void set_xacro_command(Names command) { preferred_xacro_command() = std::move(command); }

}  // namespace dexplan
