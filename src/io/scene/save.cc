#include <fmt/core.h>
#include <unistd.h>

#include <atomic>

#include "base/budget.h"
#include "base/files.h"
#include "dexplan/save_scene.h"
#include "io/scene/save_text.h"
#include "io/scene/scene_file.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

/// Tells a folder that an earlier save wrote, and that a later one may replace, from a user's own.
constexpr const char* kSavedFolderMark = ".written-by-dexplan";

/// The files that are in memory, by their paths from the scene's own folder.
MemoryFiles held_files(const SceneOrigin& origin) {
  MemoryFiles files;
  if (!origin.files) return files;
  for (const auto& [path, bytes] : *origin.files)
    files[fs::path(path).lexically_relative(origin.directory).string()] = bytes;
  return files;
}

/// Reads the text as load_scene() will, and returns the warnings.
Names check_reloads(const Scene& scene, const std::string& text, const fs::path& path,
                    const fs::path& folder, const MemoryFiles& files) {
  auto moved = std::make_shared<MemoryFiles>();
  for (const auto& [name, bytes] : files) (*moved)[(folder / name).string()] = bytes;
  Resources resources;
  resources.set_memory_files(std::move(moved));
  const Scene loaded = read_scene(text, path.string(), folder.parent_path(), resources);
  if (loaded.data().fingerprint != scene.data().fingerprint) {
    throw InputError({path.string()},
                     "a scene file would not give this scene: either its model files have changed, "
                     "or the new start changes which shapes can touch",
                     "load the scene again, with this start written in it");
  }
  constexpr double kRounding = 1e-12;
  for (int i = 0; i < loaded.data().model->nq(); ++i) {
    if (std::abs(loaded.data().task.start[i] - scene.data().task.start[i]) <= kRounding) continue;
    return {fmt::format("loading {} will settle its start, since {} is not at rest there",
                        path.string(), quote(scene.coordinates()[i]))};
  }
  return {};
}

/// Swaps a new folder in for whichever is there, and swaps back unless it is told to keep it.
class FolderSwap {
 public:
  explicit FolderSwap(fs::path folder) : folder_(std::move(folder)) {
    static std::atomic<unsigned> serial{0};
    scratch_ = folder_.parent_path() / fmt::format(".dexplan-{}-{}.folder", ::getpid(), serial++);
  }
  FolderSwap(const FolderSwap&) = delete;
  FolderSwap& operator=(const FolderSwap&) = delete;
  ~FolderSwap() {
    std::error_code failed;
    if (is_in_place_) fs::rename(folder_, fresh_in(scratch_), failed);
    if (has_moved_old_) fs::rename(old_in(scratch_), folder_, failed);
    if (!failed) fs::remove_all(scratch_, failed);
  }

  void write(const MemoryFiles& files) {
    const bool exists = fs::exists(fs::symlink_status(folder_));
    if (exists && !fs::exists(folder_ / kSavedFolderMark)) {
      throw InputError({folder_.string()}, "the scene's files would replace this",
                       "move it, or save the scene under another name");
    }
    for (const auto& [name, bytes] : files) {
      check_budget();
      write_one(name, bytes);
    }
    write_one(kSavedFolderMark, "");
    if (exists) fs::rename(folder_, old_in(scratch_));
    has_moved_old_ = exists;
    fs::rename(fresh_in(scratch_), folder_);
    is_in_place_ = true;
  }

  void keep() { is_in_place_ = has_moved_old_ = false; }

 private:
  static fs::path fresh_in(const fs::path& scratch) { return scratch / "new"; }
  static fs::path old_in(const fs::path& scratch) { return scratch / "old"; }

  void write_one(const std::string& name, std::string_view bytes) {
    const fs::path draft = fresh_in(scratch_) / name;
    fs::create_directories(draft.parent_path());
    try {
      write_file_whole(draft, bytes);
    } catch (const InputError& error) {
      throw InputError({(folder_ / name).string()}, error.cause(), error.fix());
    }
  }

  fs::path folder_;
  fs::path scratch_;
  bool has_moved_old_ = false;
  bool is_in_place_ = false;
};

}  // namespace

std::vector<std::string> save_scene(const Scene& scene, const fs::path& path) {
  if (is_model_file(path)) {
    throw InputError({path.string()}, "a file of this name would be taken for a model",
                     "end the name with .yaml");
  }
  check_writable(path);
  try {
    const fs::path directory = fs::canonical(fs::absolute(path).parent_path());
    const fs::path folder = directory / (path.filename().string() + ".files");
    const MemoryFiles files = held_files(scene.data().spec->origin);
    const std::string text = scene_text(scene, directory, folder.filename());
    Names warnings = check_reloads(scene, text, path, folder, files);
    FolderSwap swap(folder);
    if (!files.empty()) swap.write(files);
    write_file_whole(path, text);
    swap.keep();
    return warnings;
  } catch (const fs::filesystem_error& error) {
    throw InputError({path.string()}, "cannot write the scene: " + error.code().message(),
                     "choose a folder that you can write to, on a disk with free space");
  }
}

}  // namespace dexplan
