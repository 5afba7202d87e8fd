// The ranges of a dataset, and the tasks that are drawn from them.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "base/random.h"
#include "base/text.h"
#include "dexplan/scene.h"
#include "model/symmetry.h"
#include "task/scene_data.h"

namespace dexplan {

/// Where a start or a goal is drawn from.
struct PoseRanges {
  /// By displacement; roll, pitch and yaw for a free rotation. The rest are as in the scene.
  std::map<int, Range> ranges;
  /// By model name: the object is then turned by any one of these.
  std::map<std::string, Symmetries> turns;
};

struct EpisodeRanges {
  bool given = false;  ///< Whether there was a section.
  PoseRanges start;
  PoseRanges goal;
  std::map<std::string, Range> factors;  ///< By name, such as "mass_factor.box".
};

/// The coordinates that every episode's goal names.
Names goal_names(const Scene& scene, const EpisodeRanges& ranges);

/// The scene with its models' quantities multiplied by factors, named as in EpisodeRanges.
Scene with_factors(const Scene& scene, const NamedValues& factors);

struct Episode {
  Scene scene;  ///< With its own start, goal and factors, unless it was refused.
  NamedValues factors;
  std::uint64_t seed = 0;  ///< For its search.
  std::string refusal;     ///< Why the last draw made no task, if none did.
};

/// Draws again, a bounded number of times, where a start or a goal is in overlap.
Episode draw_episode(const Scene& scene, const EpisodeRanges& ranges, Random random);

}  // namespace dexplan
