#include "io/near_paths.h"

#include <algorithm>
#include <vector>

#include "base/text.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

/// The first few thousand, in order.
std::vector<fs::path> names_in(const fs::path& folder) {
  constexpr std::size_t kMost = 5000;
  std::vector<fs::path> names;
  std::error_code error;
  for (fs::directory_iterator it(folder.empty() ? "." : folder, error), end;
       !error && it != end && names.size() < kMost; it.increment(error)) {
    names.push_back(it->path().filename());
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace

std::string with_forward_slashes(std::string_view path) {
  std::string plain(path);
  std::ranges::replace(plain, '\\', '/');
  return plain;
}

std::optional<fs::path> find_in_any_case(const fs::path& path) {
  fs::path found;
  for (const fs::path& part : path) {
    std::error_code ignored;
    if (fs::exists(found / part, ignored)) {
      found /= part;
      continue;
    }
    std::vector<fs::path> names = names_in(found);
    const std::string wanted = lower_case(part.native());
    std::erase_if(names, [&](const fs::path& name) { return lower_case(name.native()) != wanted; });
    if (names.size() != 1) return std::nullopt;
    found /= names.front();
  }
  return found;
}

std::optional<fs::path> find_namesake(const fs::path& path, const fs::path& folder) {
  constexpr std::size_t kMostParts = 5;
  constexpr std::size_t kMostFolders = 50;
  std::vector<fs::path> tails;
  for (fs::path rest = path; rest.has_filename() && tails.size() < kMostParts;
       rest = rest.parent_path()) {
    tails.insert(tails.begin(), tails.empty() ? rest.filename() : rest.filename() / tails.front());
  }
  std::vector<fs::path> bases{folder, folder / "..", folder / ".." / "meshes"};
  std::error_code ignored;
  for (const fs::path& name : names_in(folder)) {
    if (bases.size() == kMostFolders) break;
    if (fs::is_directory(folder / name, ignored)) bases.push_back(folder / name);
  }
  for (const fs::path& tail : tails) {
    for (const fs::path& base : bases) {
      const std::optional<fs::path> found = find_in_any_case(base / tail);
      if (found && fs::is_regular_file(*found, ignored)) return found->lexically_normal();
    }
  }
  return std::nullopt;
}

}  // namespace dexplan
