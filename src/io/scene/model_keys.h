// The keys of a scene file that describe its models.
#pragma once

#include <filesystem>

#include "io/resources.h"
#include "io/yaml.h"
#include "spec/scene_spec.h"

namespace dexplan {

/// One entry of `robots`, `objects` or `obstacles`, with its file read.
ModelSpec read_model_spec(const Yaml& yaml, Role role, int format,
                          const std::filesystem::path& directory, Resources& resources);

/// The models of the file that `world` names.
std::vector<ModelSpec> read_world(const Yaml& yaml, const std::filesystem::path& directory,
                                  Resources& resources);

/// A path from a scene file, with a leading ~ and each ${VARIABLE} replaced, and then located.
std::filesystem::path locate_path(const Yaml& value, const std::filesystem::path& directory,
                                  Resources& resources);

/// The rotation that a map gives by `rpy`, `rpy_deg` or `quaternion_wxyz`, if any.
std::optional<Given<Quaternion>> read_rotation(const Yaml& pose);

}  // namespace dexplan
