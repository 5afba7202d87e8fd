// STL, in text and binary, and Wavefront OBJ.
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstdint>
#include <cstring>

#include "base/budget.h"
#include "base/limits.h"
#include "base/text.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {
namespace {

static_assert(std::endian::native == std::endian::little, "Binary meshes are little-endian.");

constexpr std::size_t kStlHeader = 84;
constexpr std::size_t kStlRecord = 50;

/// Calls visit(keyword, rest) for each line, and keeps source.line at its number.
template <class Visit>
void for_each_line(std::string_view text, Source& source, const Visit& visit) {
  for (source.line = 1; !text.empty(); ++source.line) {
    if (source.line % kBudgetStride == 0) check_budget();
    std::size_t end = text.find('\n');
    while (end != text.npos && end > 0 && text[end - 1] == '\\' && !text.starts_with('#')) {
      end = text.find('\n', end + 1);  // A backslash continues the line.
    }
    std::string_view line = text.substr(0, end);
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    line = line.substr(0, line.find('#'));
    const std::string_view keyword = take_word(line);
    visit(keyword, line);
  }
}

void add_vertex(Mesh& mesh, std::string_view words, const Source& source) {
  if (mesh.vertices.size() >= 3UL * kMaxTriangles) {
    throw InputError(source, fmt::format("the mesh has over {} vertices", 3 * kMaxTriangles),
                     "simplify it");
  }
  Vec3& vertex = mesh.vertices.emplace_back();
  for (int i = 0; i < 3; ++i) vertex[i] = parse_number(take_word(words), "a vertex", source);
}

/// Gives corners at one position one index, as STL repeats them for each triangle.
void weld_corners(Mesh& mesh) {
  std::vector<int> table(std::bit_ceil(2 * mesh.vertices.size() + 1), -1);
  const auto key = [&](int index) {
    return std::bit_cast<std::array<std::uint64_t, 3>>(mesh.vertices[index] + Vec3{});
  };
  for (auto& triangle : mesh.triangles) {
    for (int& index : triangle) {
      std::uint64_t hash = 0;
      for (const std::uint64_t word : key(index)) {
        hash = std::rotl((hash ^ word) * 0x9e3779b97f4a7c15, 29);
      }
      std::size_t slot = (hash * 0x9e3779b97f4a7c15 >> 32) & (table.size() - 1);
      while (table[slot] >= 0 && key(table[slot]) != key(index)) slot = (slot + 1) % table.size();
      if (table[slot] < 0) table[slot] = index;
      index = table[slot];
    }
  }
}

Mesh binary_stl(std::string_view bytes, std::size_t count, const Source& source) {
  Mesh mesh;
  for (std::size_t t = 0; t < count; ++t) {
    std::array<float, 12> record{};  // A normal, then three corners.
    std::memcpy(record.data(), bytes.data() + kStlHeader + t * kStlRecord, sizeof(record));
    const int first = static_cast<int>(mesh.vertices.size());
    for (int i = 3; i < 12; i += 3) {
      mesh.vertices.push_back({record[i], record[i + 1], record[i + 2]});
    }
    add_polygon(mesh, std::array{first, first + 1, first + 2}, source);
  }
  return mesh;
}

Mesh text_stl(std::string_view text, Source source) {
  Mesh mesh;
  std::vector<int> corners;
  for_each_line(text, source, [&](std::string_view keyword, std::string_view rest) {
    const std::string word = lower_case(keyword);
    if (word == "vertex") {
      corners.push_back(static_cast<int>(mesh.vertices.size()));
      add_vertex(mesh, rest, source);
    } else if (word == "endloop" || word == "endfacet") {
      add_polygon(mesh, corners, source);
      corners.clear();
    }
  });
  const std::string tail = lower_case(text.substr(text.size() - std::min(text.size(), 4096UL)));
  if (tail.find("endsolid") == tail.npos && tail.find("end solid") == tail.npos) {
    throw InputError({source.file}, "the STL file has no `endsolid`: it is cut short",
                     "copy or export it again");
  }
  return mesh;
}

/// Whether the bytes begin as a text STL does. The header of a binary one may say "solid" too.
bool is_text_stl(std::string_view bytes) {
  std::string start = lower_case(bytes.substr(0, 2048));
  std::erase(start, '\0');  // As in UTF-16.
  return start.find("solid") != start.npos && start.find("vertex") != start.npos &&
         start.find("facet") != start.npos;
}

/// Whether the bytes are a binary header with no count, or a text STL with no facets.
bool is_empty_stl(std::string_view bytes) {
  if (bytes.size() > 2048 || is_text_stl(bytes)) return false;
  const std::string text = lower_case(bytes);
  const bool closed = text.find("\nendsolid") != text.npos && text.find('\0') == text.npos;
  return bytes.size() == kStlHeader - 4 || closed;
}

}  // namespace

Mesh parse_stl(std::string_view bytes, const std::string& file) {
  if (is_empty_stl(bytes)) return {};
  std::uint32_t count = 0;
  if (bytes.size() >= kStlHeader) std::memcpy(&count, bytes.data() + kStlHeader - 4, 4);
  const std::size_t needed = kStlHeader + count * kStlRecord;
  const bool text = bytes.size() != needed && is_text_stl(bytes);
  if (!text && bytes.size() < needed) {
    throw InputError({file},
                     fmt::format("the STL file has {} bytes, but its {} triangles need {}",
                                 bytes.size(), count, needed),
                     "check that it is an STL file and is whole");
  }
  Mesh mesh = text ? text_stl(decode_text(bytes, file), {file}) : binary_stl(bytes, count, {file});
  weld_corners(mesh);
  return mesh;
}

Mesh parse_obj(std::string_view bytes, const std::string& file) {
  Mesh mesh;
  Source source{file};
  std::vector<int> corners;
  const auto read_line = [&](std::string_view keyword, std::string_view rest) {
    if (keyword == "v") add_vertex(mesh, rest, source);
    if (keyword != "f") return;
    corners.clear();
    for (auto word = take_word(rest); !word.empty(); word = take_word(rest)) {
      if (word == "\\") continue;
      int index = 0;
      const auto [end, error] = std::from_chars(word.begin(), word.end(), index);
      if (error != std::errc() || (end != word.end() && *end != '/')) {
        throw InputError(source, fmt::format("a face has {}, which is no index", quote(word)),
                         "export the mesh again");
      }
      // Indices count from 1, or back from the latest vertex.
      corners.push_back(index < 0 ? index + static_cast<int>(mesh.vertices.size()) : index - 1);
      if (corners.size() > kMaxFaceCorners) break;
    }
    add_polygon(mesh, corners, source);
  };
  for_each_line(decode_text(bytes, file), source, read_line);
  return mesh;
}

}  // namespace dexplan
