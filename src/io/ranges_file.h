// The `dataset` section of a scene file.
#pragma once

#include <filesystem>

#include "dataset/ranges.h"
#include "io/yaml.h"

namespace dexplan {

/// A missing section is read as `goal: workspace`.
/// @throws InputError
EpisodeRanges read_episode_ranges(const Yaml& section, const SceneData& scene);

/// From a file's `dataset` section, or from the scene's own if the path is empty.
/// @throws InputError
EpisodeRanges load_episode_ranges(const Scene& scene, const std::filesystem::path& file);

}  // namespace dexplan
