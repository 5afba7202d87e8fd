// Paths as they come from Windows and from other people's machines.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace dexplan {

std::string with_forward_slashes(std::string_view path);

/// The one file or folder whose path differs from this only in the case of its letters.
std::optional<std::filesystem::path> find_in_any_case(const std::filesystem::path& path);

/// A file in, just above or just below a folder, whose path ends as much as can be like `path`.
std::optional<std::filesystem::path> find_namesake(const std::filesystem::path& path,
                                                   const std::filesystem::path& folder);

}  // namespace dexplan
