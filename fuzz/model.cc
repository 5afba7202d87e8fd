// URDF, SDFormat and MJCF, each built as a robot, as an object and as a world.
#include <array>
#include <filesystem>
#include <fstream>

#include "dexplan/scene.h"
#include "target.h"

void dexplan::read_input(std::string_view bytes) {
  namespace fs = std::filesystem;
  static const fs::path folder = [] {
    fs::path copy = fs::temp_directory_path() / "models";
    fs::copy(kSeedFolder, copy, fs::copy_options::skip_existing | fs::copy_options::recursive);
    return copy;
  }();
  std::ofstream(folder / "input.xml", std::ios::binary) << bytes;
  constexpr std::array kScenes{"robots: {m: {file: input.xml}}",
                               "objects: {m: {file: input.xml, base: free}}",
                               "world: {file: input.xml}"};
  parse_scene(kScenes[bytes.size() % kScenes.size()], folder);
}
