// The files that one scene draws on: where they are, and what they hold.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/embedded.h"
#include "geometry/mesh.h"
#include "io/xml.h"
#include "spec/scene_spec.h"

namespace dexplan {

/// The project's scenes/ folder, as compiled into the library.
std::span<const EmbeddedFile> scene_files();
/// The directory that stands for scene_files(). Users reach it as package://dexplan/.
inline constexpr std::string_view kBundledDirectory = "bundled:";

class Resources {
 public:
  using Path = std::filesystem::path;

  /// These are found by their paths, ahead of anything on disk.
  void set_memory_files(std::shared_ptr<const MemoryFiles> files) { memory_ = std::move(files); }
  const std::shared_ptr<const MemoryFiles>& memory_files() const { return memory_; }

  void add_package(const std::string& name, const Path& folder) { packages_[name] = folder; }

  /// The file or folder that a path or a package://, model:// or file:// URI names. A relative path
  /// is tried in each of `folders`; packages are also sought above the first.
  /// Backslashes and the wrong case of letters are forgiven.
  /// @throws InputError, placed at `source`, that lists where it looked.
  Path locate(std::string_view uri, const std::vector<Path>& folders, const Source& source);

  /// A located path in a form that still holds when the working directory has changed.
  Path lasting(const Path& path) const;

  /// The root element of a model file. Each call counts against the scene's limits.
  Xml xml(const Path& path);
  /// A mesh file, scaled along its axes. The same arguments give the same pointer.
  std::shared_ptr<const Mesh> mesh(const Path& path, const Vec3& scale, const Source& source);

  /// Marks a file as being included, for as long as it lives.
  class Inclusion {
   public:
    /// @throws InputError on a cycle, or past the limit of depth.
    Inclusion(Resources& resources, const Path& path, const Source& source);
    Inclusion(const Inclusion&) = delete;
    Inclusion& operator=(const Inclusion&) = delete;
    ~Inclusion() { open_->pop_back(); }

   private:
    std::vector<Path>* open_;
  };

 private:
  std::vector<Path> package_folders(const std::string& name, const Path& near, bool search_deep);
  const std::string& declared_name(const Path& folder);

  /// Of a file that is in memory or bundled.
  std::optional<std::string_view> held_bytes(const Path& path) const;

  std::shared_ptr<const MemoryFiles> memory_;
  std::map<std::string, Path> packages_;
  std::map<Path, std::string> declared_names_;
  std::map<Path, std::vector<Path>> folders_below_;
  std::map<std::pair<Path, std::array<double, 3>>, std::shared_ptr<const Mesh>> meshes_;
  std::vector<Path> open_;
  int files_read_ = 0;
  std::size_t bytes_read_ = 0;
  std::size_t elements_read_ = 0;
  std::size_t mesh_bytes_read_ = 0;
  std::size_t triangles_read_ = 0;
};

}  // namespace dexplan
