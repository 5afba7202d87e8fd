#include "io/resources.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "base/budget.h"
#include "base/limits.h"
#include "geometry/position_limit.h"
#include "io/meshes/mesh_file.h"
#include "io/near_paths.h"
#include "io/xacro.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

std::optional<std::string_view> bundled_bytes(const fs::path& path) {
  if (path.empty() || *path.begin() != kBundledDirectory) return std::nullopt;
  return find_embedded(scene_files(),
                       path.lexically_normal().lexically_relative(kBundledDirectory).string());
}

bool is_present(const fs::path& path) {
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);  // Reading a pipe might never end.
  return bundled_bytes(path) || fs::is_regular_file(status) || fs::is_directory(status);
}

/// The folders in which ROS and Gazebo look for packages and models.
std::vector<fs::path> environment_folders() {
  std::vector<fs::path> folders;
  for (const char* variable : {"ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH", "GZ_SIM_RESOURCE_PATH",
                               "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH", "SDF_PATH"}) {
    const char* value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe): nothing sets it.
    for (std::string_view rest = value == nullptr ? "" : value; !rest.empty();) {
      const fs::path folder = rest.substr(0, rest.find(':'));
      rest.remove_prefix(std::min(folder.native().size() + 1, rest.size()));
      if (folder.empty()) continue;
      folders.push_back(std::string_view(variable).starts_with("AMENT") ? folder / "share"
                                                                        : folder);
    }
  }
  return folders;
}

/// A folder and those below it, nearest first, up to a bound.
std::vector<fs::path> folders_below(const fs::path& top) {
  constexpr std::size_t kMostFolders = 2000;
  std::vector<fs::path> folders{top};
  for (std::size_t i = 0; i < folders.size() && folders.size() < kMostFolders; ++i) {
    if (is_present(folders[i] / "package.xml")) continue;  // Packages do not nest.
    const auto first = std::ssize(folders);
    std::error_code error;
    for (fs::directory_iterator it(folders[i], error), end; !error && it != end;
         it.increment(error)) {
      std::error_code ignored;
      const bool hidden = it->path().filename().string().starts_with('.');
      if (!hidden && it->is_directory(ignored)) folders.push_back(it->path());
    }
    std::sort(folders.begin() + first, folders.end());
  }
  return folders;
}

/// The ways to read a path: as written, then with Windows' separators and URI escapes undone.
Names spellings(std::string_view path) {
  const std::string plain = with_forward_slashes(percent_decoded(path));
  return plain == path ? Names{plain} : Names{std::string(path), plain};
}

[[noreturn]] void refuse_missing(std::string_view uri, const std::vector<fs::path>& tried,
                                 const fs::path& folder, std::string fix, const Source& source) {
  if (const auto near = find_namesake(spellings(uri).back(), folder)) {
    fix = fmt::format("did you mean {}? Otherwise {}", near->string(), fix);
  }
  Names places;
  for (const fs::path& path : tried) {
    if (std::ranges::find(places, path.string()) == places.end()) places.push_back(path.string());
  }
  throw InputError(source, fmt::format("cannot find {}; looked for {}", quote(uri), join(places)),
                   fix);
}

std::size_t count_elements(const Xml& xml) {
  std::size_t count = 1;
  for (const Xml& child : xml.children) count += count_elements(child);
  return count;
}

}  // namespace

std::optional<std::string_view> Resources::held_bytes(const Path& path) const {
  if (memory_) {
    const auto found = memory_->find(path.lexically_normal().string());
    if (found != memory_->end()) return found->second;
  }
  return bundled_bytes(path);
}

const std::string& Resources::declared_name(const Path& folder) {
  const auto [entry, fresh] = declared_names_.try_emplace(folder);
  std::error_code ignored;
  if (fresh && fs::is_regular_file(folder / "package.xml", ignored)) {
    try {
      entry->second = parse_xml(read_text(folder / "package.xml", kMebibyte), "")["name"].text;
    } catch (const InputError&) {
      entry->second.clear();  // A broken manifest nearby must not stop the search.
    }
  }
  return entry->second;
}

std::vector<fs::path> Resources::package_folders(const std::string& name, const Path& near,
                                                 bool search_deep) {
  if (packages_.contains(name)) return {packages_.at(name)};
  if (name == "dexplan") return {kBundledDirectory};
  std::vector<Path> declared;
  std::vector<Path> named;
  std::error_code ignored;
  Path folder = fs::absolute(near.empty() ? "." : near, ignored);
  for (folder = fs::weakly_canonical(folder, ignored); !folder.empty();
       folder = folder.parent_path()) {
    if (declared_name(folder) == name) declared.push_back(folder);
    named.push_back(folder / name);
    if (folder == folder.root_path()) break;
  }
  for (const Path& top : environment_folders()) {
    named.push_back(top / name);
    if (search_deep && !folders_below_.contains(top)) folders_below_[top] = folders_below(top);
    for (const Path& below : search_deep ? folders_below_.at(top) : std::vector{top}) {
      if (below.filename() == name || declared_name(below) == name) named.push_back(below);
    }
  }
  declared.insert(declared.end(), named.begin(), named.end());
  return declared;
}

fs::path Resources::locate(std::string_view uri, const std::vector<Path>& folders,
                           const Source& source) {
  check_budget();
  std::vector<Path> tried;
  const auto try_in = [&](const std::vector<Path>& bases, std::string_view path) {
    for (const std::string& spelling : spellings(path)) {
      for (const Path& base : bases) {
        const Path& candidate = tried.emplace_back(base / spelling);
        if (held_bytes(candidate) || is_present(candidate)) return true;
      }
    }
    return false;
  };
  const auto in_any_case = [&](const std::string& fix) {
    for (const Path& candidate : tried) {
      const std::optional<Path> found = find_in_any_case(candidate);
      if (found && is_present(*found)) return *found;
    }
    refuse_missing(uri, tried, folders.front(), fix, source);
  };
  const std::string forward = with_forward_slashes(uri);
  const std::size_t found = forward.find("://");
  const std::size_t colon = found == 1 ? uri.npos : found;  // One letter names a drive.
  const std::string scheme = colon == uri.npos ? "file" : lower_case(uri.substr(0, colon));
  const std::string_view path = colon == uri.npos ? uri : uri.substr(colon + 3);
  if (uri.find("$(") != uri.npos) {
    throw InputError(source, fmt::format("{} is a Xacro substitution", quote(uri)), kXacroFix);
  }
  if (scheme == "file") {
    if (try_in(folders, path)) return tried.back();
    return in_any_case("correct the path, which is relative to the file that names it");
  }
  if (scheme != "package" && scheme != "model") {
    throw InputError(source, fmt::format("{} is not a local file", quote(uri)),
                     "download it, and give its path");
  }
  const std::string name(path.substr(0, path.find_first_of("/\\")));
  const std::size_t rest = std::min(path.find_first_not_of("/\\", name.size()), path.size());
  // CAD exporters name a file beside the model as if it were a package, or leave the package out.
  const bool bare = rest == path.size() && !packages_.contains(name) && is_mesh_file(name);
  if (bare && try_in(folders, name)) return tried.back();
  for (const bool deep : {false, true}) {
    if (try_in(package_folders(name, folders.front(), deep), path.substr(rest))) {
      return tried.back();
    }
  }
  if (!packages_.contains(name) && try_in(folders, path.substr(name.empty() ? rest : 0)))
    return tried.back();
  return in_any_case(
      fmt::format("add `packages: {{{}: FOLDER}}` to the scene, or put the folder "
                  "above it in ROS_PACKAGE_PATH or GZ_SIM_RESOURCE_PATH",
                  name));
}

fs::path Resources::lasting(const Path& path) const {
  std::error_code ignored;
  return held_bytes(path) ? path : fs::absolute(path, ignored);
}

Xml Resources::xml(const Path& path) {
  check_budget();
  const auto held = held_bytes(path);
  const std::string text = held ? std::string(*held) : read_text(path, kMaxModelBytes);
  Xml root = expand_xacro(parse_xml(text, path.string()), this);
  bytes_read_ += text.size();
  elements_read_ += count_elements(root);
  if (++files_read_ <= kMaxModelFiles && elements_read_ <= kMaxXmlElements &&
      bytes_read_ <= 4 * kMaxModelBytes) {
    return root;
  }
  root.fail(fmt::format("the scene reads over {} model files, {} elements or {} MiB of XML",
                        kMaxModelFiles, kMaxXmlElements, 4 * kMaxModelBytes / kMebibyte),
            "use fewer models and includes");
}

std::shared_ptr<const Mesh> Resources::mesh(const Path& path, const Vec3& scale,
                                            const Source& source) {
  if (scale.x == 0 || scale.y == 0 || scale.z == 0) {
    throw InputError(source, "a mesh has a scale of zero", "use 1 for a mesh in metres");
  }
  std::shared_ptr<const Mesh>& known = meshes_[{path, {scale.x, scale.y, scale.z}}];
  if (known) return known;
  std::error_code ignored;
  const auto held = held_bytes(path);
  mesh_bytes_read_ +=
      std::min<std::size_t>(held ? held->size() : fs::file_size(path, ignored), kMaxMeshBytes);
  if (mesh_bytes_read_ > kMaxSceneMeshBytes) {
    throw InputError(
        source, fmt::format("the scene's meshes are over {} MiB", kMaxSceneMeshBytes / kMebibyte),
        "simplify them");
  }
  const Mesh unscaled = held ? parse_mesh(*held, path) : read_mesh(path);
  triangles_read_ += unscaled.triangles.size();
  if (triangles_read_ > kMaxSceneTriangles) {
    throw InputError(source,
                     fmt::format("the scene's meshes have over {} triangles", kMaxSceneTriangles),
                     "simplify them");
  }
  Mesh mesh;
  append_mesh(mesh, unscaled, {Mat3::diagonal(scale), {}}, source);
  for (const Vec3& vertex : mesh.vertices) check_position(vertex, path.string(), source);
  return known = std::make_shared<const Mesh>(std::move(mesh));
}

Resources::Inclusion::Inclusion(Resources& resources, const Path& path, const Source& source)
    : open_(&resources.open_) {
  std::error_code ignored;
  const Path canonical = fs::weakly_canonical(path, ignored);
  if (std::ranges::find(*open_, canonical) != open_->end()) {
    throw InputError(source, fmt::format("{} includes itself, in a cycle", quote(path.string())),
                     "remove this include");
  }
  if (open_->size() > kMaxIncludeDepth) {
    throw InputError(source, fmt::format("includes are nested over {} deep", kMaxIncludeDepth),
                     "merge some of the files");
  }
  open_->push_back(canonical);
}

}  // namespace dexplan
