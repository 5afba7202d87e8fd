// What a Roadmap holds, how one is built, and how it answers a task.
#pragma once

#include <map>
#include <span>
#include <string>

#include "dexplan/planner.h"
#include "dexplan/roadmap.h"
#include "planning/roadmap/graph.h"

namespace dexplan {

/// What a roadmap knows of the scene that it was made for.
struct SceneSignature {
  std::string fingerprint;
  std::vector<std::string> coordinates;
  /// A checksum for each thing that can change, by its name in a message: "the masses of 'cube'".
  std::map<std::string, double> traits;
};

SceneSignature signature_of(const SceneData& scene);

/// @throws InputError, placed at `source`, that says what has changed.
void check_unchanged(const SceneSignature& signature, const SceneData& scene, const Source& source);

struct RoadmapData {
  SceneSignature signature;
  RoadmapGraph graph;
};

/// Plans the tasks, which share the scene's model.
Roadmap grow_roadmap(const Scene& scene, std::span<const Scene> tasks,
                     const RoadmapOptions& options);

/// plan(), for options that have a roadmap and have been checked.
Plan plan_with_roadmap(const Scene& scene, const PlanOptions& options);

}  // namespace dexplan
