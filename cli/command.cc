#include "command.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>

#include "base/files.h"
#include "io/scene/scene_file.h"
#include "task/scene_data.h"
#include "trajectory/align.h"
#include "trajectory/sample.h"

namespace dexplan::cli {

void print_json(const nlohmann::ordered_json& result) {
  fmt::print("{}\n", result.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

void warn(std::string_view message) { fmt::print(stderr, "warning: {}\n", message); }

void print_warnings(const Scene& scene) {
  for (const std::string& warning : scene.data().warnings) warn(warning);
}

void check_output(const std::string& output, const std::string& input) {
  if (std::error_code error; std::filesystem::equivalent(output, input, error)) {
    throw InputError({output}, "the output would replace the input", "give -o another name");
  }
  check_writable(output);
}

bool scene_changed(const Scene& scene, const Plan& plan) {
  return !plan.fingerprint.empty() && plan.fingerprint != scene.data().fingerprint;
}

Scene load_scene_of(const Plan& plan, const std::string& plan_file, const std::string& chosen) {
  if (std::error_code error; chosen.empty() && !std::filesystem::exists(plan.scene, error) &&
                             std::ranges::count(bundled_scenes(), plan.scene) == 0) {
    throw InputError({plan_file},
                     plan.scene.empty() ? "the plan names no scene"
                                        : fmt::format("its scene '{}' was not found", plan.scene),
                     "give the scene with --scene");
  }
  const Scene scene =
      load_scene_with(chosen.empty() ? plan.scene : chosen, {.format = plan.format});
  if (scene_changed(scene, plan)) {
    warn(fmt::format("the models or dynamics of {} have changed since {} was made", scene.name(),
                     plan_file));
  }
  try {
    return scene_for(scene, plan);
  } catch (const InputError& error) {
    throw InputError({plan_file}, error.cause(), error.fix());
  }
}

void check_fit(const Scene& scene, const Plan& plan, const std::string& plan_file) {
  try {
    const PlanSampler sampler(scene, align(scene, plan));
  } catch (const InputError& error) {
    throw InputError({plan_file}, error.cause(), error.fix());
  }
}

}  // namespace dexplan::cli
