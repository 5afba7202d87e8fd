#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "dexplan/plan.h"
#include "dexplan/roadmap.h"
#include "dexplan/scene.h"
#include "dexplan/search_options.h"
#include "dexplan/smoothing_scheme.h"

namespace dexplan {

struct Progress {
  double seconds = 0;
  int iterations = 0;
  int nodes = 0;
  double position_error = 0;  ///< [m] From the goal, at the best node so far.
  double angle_error = 0;     ///< [rad] Likewise.
};

/// Called about 20 times a second, on the thread that called plan(). Return false to stop the
/// search and get its best attempt. An exception passes to the caller of plan().
using ProgressCallback = std::function<bool(const Progress&)>;

/// Proposes the robots' joint positions for a new grasp of the objects as they lie in q, or nothing
/// to pass. Draw any random numbers from `seed`. Several threads may call it at once. The planner
/// discards a proposal that overlaps something or that no transit reaches.
using ContactSampler = std::function<std::optional<Vector>(const Vector& q, std::uint64_t seed)>;

struct PlanOptions {
  std::uint64_t seed = 1;
  int threads = 0;                      ///< 0 for all cores. The plan does not depend on it.
  double time_limit = 30;               ///< [s]
  bool refine = true;                   ///< Shorten the path that the search found.
  bool keep_tree = false;               ///< Fill in Plan::tree.
  std::optional<SearchOptions> search;  ///< Replaces the scene's own.
  ContactSampler contact_sampler;       ///< Replaces the built-in sampler.
  ProgressCallback progress;
  /// How nodes are linearised. Any other scheme needs SearchOptions::one_step.
  SmoothingScheme smoothing = SmoothingScheme::kAnalytic;
  std::optional<Roadmap> roadmap;  ///< Motions to reuse. The search does whatever they do not.
  /// Scales the speeds that a plan is timed with, as far as the robots' limits allow.
  double speed = 1;
};

/// Searches for a plan from the scene's start to its goal. Failing to find one is a status.
/// @throws InputError if an option is out of range, or the scene has no robot or no goal.
Plan plan(const Scene& scene, const PlanOptions& options = {});

}  // namespace dexplan
