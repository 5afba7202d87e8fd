// The bytes of a roadmap file. docs/roadmaps.md has the format.
#pragma once

#include <string>
#include <string_view>

#include "dexplan/roadmap.h"

namespace dexplan {

std::string roadmap_bytes(const Roadmap& roadmap);

/// Of the roadmap, and of the scene that it was made for.
/// @throws InputError
int roadmap_format(std::string_view bytes, const std::string& file);

/// @throws InputError, which names `file`, as load_roadmap() does.
Roadmap parse_roadmap(std::string_view bytes, const Scene& scene, const std::string& file);

}  // namespace dexplan
