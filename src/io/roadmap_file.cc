#include "io/roadmap_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/files.h"
#include "compile/compile.h"
#include "io/json.h"
#include "io/ranges_file.h"
#include "planning/roadmap/signature.h"

namespace dexplan {
namespace {

static_assert(std::endian::native == std::endian::little, "roadmap files hold numbers as they lie");

constexpr std::string_view kRoadmapSignature = "dexplan roadmap\n";
constexpr int kMostRoadmapTasks = 2000;
constexpr std::size_t kMostMotions = 20000;

/// FNV-1a, by words.
std::uint64_t checksum_of(std::span<const double> numbers) {
  std::uint64_t sum = 0xcbf29ce484222325;
  for (const double number : numbers)
    sum = (sum ^ std::bit_cast<std::uint64_t>(number)) * 0x100000001b3;
  return sum;
}

template <class Items, class Write>
std::string json_list(const Items& items, const Write& write) {
  std::string text;
  for (const auto& item : items) text += (text.empty() ? "" : ", ") + write(item);
  return "[" + text + "]";
}

SceneSignature read_signature(const JsonValue& header) {
  SceneSignature signature{header.at("fingerprint").text()};
  for (const JsonValue& name : header.at("coordinates").items())
    signature.coordinates.push_back(name.text());
  for (const JsonValue& trait : header.at("traits").items()) {
    signature.traits[trait.at("name").text()] = trait.at("sum").number();
  }
  return signature;
}

/// Returns false unless the bytes are just what the header says.
bool read_motions(const JsonValue& header, std::string_view bytes, const Model& model,
                  RoadmapGraph& graph) {
  std::vector<double> numbers(bytes.size() / sizeof(double));
  bytes.copy(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(double));
  const std::vector<JsonValue> counts = header.at("knots").items();
  const auto sane = [](double number) { return std::abs(number) < 1e9; };
  if (bytes.size() % sizeof(double) != 0 || counts.size() > kMostMotions ||
      checksum_of(numbers) != header.at("checksum").unsigned_integer() ||
      !std::ranges::all_of(numbers, sane)) {
    return false;
  }
  std::span<const double> rest = numbers;
  const std::size_t width = model.nq() + model.nu();
  for (const JsonValue& count : counts) {
    const std::uint64_t knots = count.unsigned_integer();
    if (knots < 2 || knots > rest.size() / width) return false;
    Path motion(model);
    for (std::uint64_t k = 0; k < knots; ++k, rest = rest.subspan(width)) {
      motion.push(k == 0 ? SegmentKind::kTransit : SegmentKind::kContact, rest.first(model.nq()),
                  rest.subspan(model.nq(), model.nu()));
    }
    graph.add(std::move(motion));
  }
  return rest.empty();
}

constexpr const char* kRebuildRoadmap = "build one with 'dexplan roadmap'";

[[noreturn]] void refuse_damaged_roadmap(const std::string& file) {
  throw InputError({file}, "the roadmap is cut short or damaged", kRebuildRoadmap);
}

/// Removes all before the motions from `bytes`, and returns the header's line.
std::string_view take_roadmap_header(std::string_view& bytes, const std::string& file) {
  if (!bytes.starts_with(kRoadmapSignature))
    throw InputError({file}, "this is not a roadmap", kRebuildRoadmap);
  bytes.remove_prefix(kRoadmapSignature.size());
  const std::size_t end = bytes.find('\n');
  if (end == std::string_view::npos) refuse_damaged_roadmap(file);
  const std::string_view header = bytes.substr(0, end);
  bytes.remove_prefix(end + 1);
  return header;
}

int read_roadmap_format(const JsonValue& header, const std::string& file) {
  const int format = header.at("format").integer();
  if (format >= 1 && format <= kNewestSceneFormat) return format;
  throw InputError({file}, fmt::format("the roadmap has format {}", format),
                   fmt::format("this version of dexplan reads formats 1 to {}: {}",
                               kNewestSceneFormat, kRebuildRoadmap));
}

}  // namespace

std::string roadmap_bytes(const Roadmap& roadmap) {
  const auto& [signature, graph] = roadmap.data();
  std::vector<double> numbers;
  for (const Path& motion : graph.motions()) {
    for (int k = 0; k < motion.size(); ++k) {
      numbers.insert(numbers.end(), motion.q(k).begin(), motion.q(k).end());
      numbers.insert(numbers.end(), motion.u(k).begin(), motion.u(k).end());
    }
  }
  const auto trait = [](const auto& entry) {
    return fmt::format(R"({{"name": {}, "sum": {}}})", quote_json(entry.first), entry.second);
  };
  const auto knots = [](const Path& motion) { return std::to_string(motion.size()); };
  std::string bytes = fmt::format(
      R"({}{{"format": {}, "fingerprint": {}, "coordinates": {}, "traits": {}, "knots": {}, "checksum": {}}}{})",
      kRoadmapSignature, format_of(signature), quote_json(signature.fingerprint),
      json_list(signature.coordinates, quote_json), json_list(signature.traits, trait),
      json_list(graph.motions(), knots), checksum_of(numbers), '\n');
  return bytes.append(reinterpret_cast<const char*>(numbers.data()),
                      numbers.size() * sizeof(double));
}

int roadmap_format(std::string_view bytes, const std::string& file) {
  return read_roadmap_format(JsonDocument(take_roadmap_header(bytes, file), file).root(), file);
}

Roadmap parse_roadmap(std::string_view bytes, const Scene& scene, const std::string& file) {
  const JsonDocument document(take_roadmap_header(bytes, file), file);
  const JsonValue header = document.root();
  const int format = read_roadmap_format(header, file);
  const Scene known = in_format(scene, format);
  RoadmapData data{read_signature(header), RoadmapGraph(known.data().model)};
  if (format_of(data.signature) != format) refuse_damaged_roadmap(file);
  check_unchanged(data.signature, known.data(), {file});
  if (!read_motions(header, bytes, *known.data().model, data.graph)) refuse_damaged_roadmap(file);
  return Roadmap(std::make_shared<const RoadmapData>(std::move(data)));
}

void save_roadmap(const Roadmap& roadmap, const std::filesystem::path& path) {
  write_file_whole(path, roadmap_bytes(roadmap));
}

Roadmap load_roadmap(const std::filesystem::path& path, const Scene& scene) {
  return parse_roadmap(read_bytes(path), scene, path.string());
}

Roadmap build_roadmap(const Scene& scene, const RoadmapOptions& options) {
  if (options.tasks < 1 || options.tasks > kMostRoadmapTasks) {
    throw InputError({}, fmt::format("the number of tasks is {}", options.tasks),
                     fmt::format("use 1 to {}", kMostRoadmapTasks));
  }
  if (options.max_iterations < 1) {
    throw InputError({}, fmt::format("the budget of iterations is {}", options.max_iterations),
                     "use 1 or more");
  }
  EpisodeRanges ranges = load_episode_ranges(scene, options.ranges);
  ranges.factors.clear();
  std::vector<Scene> tasks;
  for (int i = 0; i < options.tasks; ++i) {
    // From the far end of the streams, so that a dataset of the same seed has other tasks.
    const Episode drawn = draw_episode(scene, ranges, Random(options.seed, ~std::uint64_t{0} - i));
    if (!drawn.refusal.empty()) {
      throw InputError({scene.name()}, "the ranges give no valid start and goal: " + drawn.refusal,
                       "narrow or move the ranges");
    }
    tasks.push_back(drawn.scene);
  }
  return grow_roadmap(scene, tasks, options);
}

}  // namespace dexplan
