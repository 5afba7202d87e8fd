// Files as people save them, and as a seeded random editor spoils them.
#include <sys/resource.h>

#include <clocale>
#include <csignal>
#include <fstream>

#include "base/random.h"
#include "io/loading.h"
#include "io/meshes/mesh_file.h"
#include "io/scene/inspect.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;

TEST(Text, EveryEncodingGivesUtf8) {
  EXPECT_EQ(decode_text("\xEF\xBB\xBF"
                        "a\r\nb\rc\x1A",
                        ""),
            "a\nb\nc");
  EXPECT_EQ(decode_text("\xFF\xFE\xE9\0\x3D\xD8\x00\xDE"s, ""), "é😀");
  EXPECT_EQ(decode_text("\xFE\xFF\0\xE9\0b"s, ""), "éb");
  EXPECT_EQ(decode_text("a\0b\0"s, ""), "ab");
  EXPECT_EQ(decode_text("\xFF\xFE\0\0\xE9\0\0\0"s, ""), "é");
  EXPECT_EQ(decode_text("caf\xE9 \x80", ""), "café €");
  EXPECT_THROW(decode_text("abcd\0efg"s, ""), InputError);
}

TEST(Files, AFailedWriteLeavesTheOldFileAndNoOther) {
  const ScratchFolder folder;
  const fs::path path = folder.write("plan.json", "old");
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{4, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string message = refusal([&] { write_file_whole(path, "longer than the limit"); });
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_PRED2(has_text, message, "cannot write");
  EXPECT_EQ(read_bytes(path), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);

  fs::create_symlink(path, folder.path() / "link");
  write_file_whole(folder.path() / "link", "new");
  EXPECT_EQ(read_bytes(path), "new");
}

/// With a byte-order mark and CRLF, in UTF-16 or UTF-8. The text must be ASCII.
std::string as_windows_saves(const std::string& text, bool wide) {
  std::string bytes = wide ? "\xFF\xFE" : "\xEF\xBB\xBF";
  for (const char c : text) {
    if (c == '\n') bytes += wide ? "\r\0"s : "\r";
    bytes += wide ? std::string{c, '\0'} : std::string{c};
  }
  return bytes;
}

TEST(Files, EncodingsAndAwkwardPathsGiveTheSameScene) {
  for (const bool wide : {false, true}) {
    const ScratchFolder folder;
    const fs::path copy = folder.path() / "mes modèles";
    for (const fs::path& file : fs::directory_iterator(kModels)) {
      folder.write(copy / file.filename(), as_windows_saves(read_bytes(file), wide));
    }
    for (const char* name :
         {"workcell.yaml", "arm.urdf", "crane.sdf", "linkage.xml", "spike.dae", "spike.gltf"}) {
      EXPECT_EQ(load_scene_or_model(copy / name).data().fingerprint,
                load_scene_or_model(fs::path(kModels) / name).data().fingerprint)
          << name;
    }
  }
}

TEST(Files, TextFromAWebPageIsReadOrExplained) {
  EXPECT_EQ(scene_of("robots:\n\u00A0\u00A0a:\u00A0{file: arm.urdf}").commands().size(), 3U);
  EXPECT_PRED2(has_text, refusal([] { scene_of("```yaml\nrobots: {}\n```"); }), "Markdown");
}

TEST(Files, ADecimalCommaLocaleChangesNothing) {
  struct Comma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  const fs::path path = fs::path(kModels) / "workcell.yaml";
  const std::string expected = inspect_json(load_scene(path));
  const std::locale before = std::locale::global({std::locale::classic(), new Comma});
  std::setlocale(LC_NUMERIC, "de_DE.UTF-8");  // The C library's too, where it is installed.
  const std::string found = inspect_json(load_scene(path));
  std::locale::global(before);
  EXPECT_EQ(found, expected);
}

/// Deletes, repeats or replaces a short stretch of the text.
std::string spoil(std::string text, Random& random) {
  const std::array words{"0", "-1", "1e19", "1e-300", "nan", "", "\"", "<", "{", "world", "99999"};
  const std::size_t at = random.index(text.size());
  const std::size_t digit = text.find_first_of("0123456789", at);
  if (random.chance(0.6) && digit != text.npos) {
    const std::size_t end = text.find_first_not_of("0123456789.", digit);
    return text.replace(digit, end - digit, words[random.index(words.size())]);
  }
  const std::size_t line = text.rfind('\n', at) + 1;
  const std::size_t length = text.find('\n', at) + 1 - line;
  return random.chance(0.5) ? text.erase(line, length)
                            : text.insert(line, text.substr(line, length));
}

TEST(Files, ASpoiledFileIsRefusedWithAPlaceOrLoadsFinite) {
  const ScratchFolder folder;
  fs::copy(kModels, folder.path());
  Random random(1);
  int refused = 0;
  int loaded = 0;
  for (const char* name : {"workcell.yaml", "arm.urdf", "crane.sdf", "linkage.xml", "ell.obj",
                           "spike.stl", "spike.dae", "spike.gltf", "spike.vtk", "spike.msh",
                           "gripper.xml", "carousel.xml", "four_bar.urdf", "four_bar.sdf"}) {
    const std::string clean = read_bytes(fs::path(kModels) / name);
    const fs::path path = folder.path() / ("spoiled-"s + name);
    for (int trial = 0; trial < 40; ++trial) {
      const std::string text = spoil(clean, random);
      SCOPED_TRACE(text);
      try {
        if (is_mesh_file(path)) {
          EXPECT_TRUE(std::isfinite(norm(mesh_size(parse_mesh(text, path)))));
        } else {
          std::ofstream(path) << text;
          const Scene scene = load_scene_or_model(path);
          Placement placement(model_of(scene));
          placement.set(scene.data().task.start);
          for (const Pose& X : placement.X_WG())
            ASSERT_TRUE(std::isfinite(norm(X * Vec3{1, 1, 1})));
        }
        ++loaded;
      } catch (const InputError& error) {
        EXPECT_FALSE(error.source().file.empty() || error.fix().empty()) << error.what();
        ++refused;
      }
    }
  }
  EXPECT_GT(refused, 50);
  EXPECT_GT(loaded, 50);
}

}  // namespace
}  // namespace dexplan
