// What a Scene holds.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "dexplan/search_options.h"
#include "spec/scene_spec.h"
#include "task/task.h"

namespace dexplan {

struct SceneData {
  std::shared_ptr<const Model> model;
  Task task;
  std::map<int, Range> given_workspace;  ///< By displacement. The rest follows the task.
  SearchOptions search;
  std::string name;         ///< Path or bundled name.
  std::string fingerprint;  ///< Of the models and dynamics.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;  ///< The notes that a user should see without asking.
  int format = kNewestSceneFormat;
  /// What it was compiled from, before any new start or goal.
  std::shared_ptr<const SceneSpec> spec;
  bool has_own_start = false;  ///< Whether that has been replaced since.
  bool has_own_goal = false;
  /// The present goal as it was written, if values by name cannot say all of it.
  std::shared_ptr<const GoalSpec> full_goal;
};

}  // namespace dexplan
