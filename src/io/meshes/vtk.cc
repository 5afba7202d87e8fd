// VTK's legacy files, in text or binary: the surface of a grid of tetrahedra, or polygons.
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <map>

#include "base/budget.h"
#include "base/limits.h"
#include "base/text.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {
namespace {

class VtkReader {
 public:
  VtkReader(std::string_view bytes, const std::string& file) : rest_(bytes), source_{file} {}

  Mesh read() {
    if (take_line().find("vtk DataFile") == std::string_view::npos) fail("it has no VTK header");
    take_line();  // The title.
    binary_ = lower_case(take_word(rest_)) == "binary";
    while (!trim(rest_).empty()) {
      const std::string keyword = lower_case(take_word(rest_));
      if (keyword == "point_data" || keyword == "cell_data") break;
      if (keyword == "points") read_points();
      if (keyword == "cells" || keyword == "polygons") read_cells();
      if (keyword == "polygons") types_.assign(cells_.size(), kPolygon);
      if (keyword == "cell_types") types_ = take_numbers(take_count(), "int");
    }
    if (types_.size() != cells_.size()) fail("its cells and their types differ in number");
    for (std::size_t c = 0; c < cells_.size(); ++c) add_cell(cells_[c], types_[c]);
    for (const auto& [key, face] : faces_) add_polygon(mesh_, face, source_);
    return std::move(mesh_);
  }

 private:
  static constexpr double kTriangle = 5;
  static constexpr double kPolygon = 7;
  static constexpr double kQuad = 9;
  static constexpr double kTetrahedron = 10;

  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(source_, "the VTK file cannot be read: " + cause,
                     "save it as a legacy .vtk file of tetrahedra or polygons, or as OBJ");
  }

  std::string_view take_line() {
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
    return line;
  }

  std::size_t take_count() {
    const double count = parse_number(take_word(rest_), "a count", source_);
    if (count < 0 || count > 8.0 * kMaxTriangles) fail(fmt::format("it has a count of {}", count));
    return static_cast<std::size_t>(count);
  }

  /// Binary numbers are big-endian.
  double take_binary(std::string_view type) {
    const std::size_t width = type == "double" || type.ends_with("64") || type == "long" ? 8 : 4;
    if (rest_.size() < width) fail("it is cut short");
    std::uint64_t bits = 0;
    for (const char byte : rest_.substr(0, width))
      bits = bits << 8 | static_cast<std::uint8_t>(byte);
    rest_.remove_prefix(width);
    if (type == "double") return std::bit_cast<double>(bits);
    if (type == "float") return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    return static_cast<double>(bits);
  }

  std::vector<double> take_numbers(std::size_t count, std::string_view type) {
    if (binary_) take_line();
    std::vector<double> numbers;
    while (numbers.size() < count) {
      if (numbers.size() % kBudgetStride == 0) check_budget();
      numbers.push_back(binary_ ? take_binary(type)
                                : parse_number(take_word(rest_), "the mesh", source_));
    }
    return numbers;
  }

  void read_points() {
    const std::size_t count = take_count();
    if (count > 3UL * kMaxTriangles) fail("it has too many points");
    const std::vector<double> v = take_numbers(3 * count, take_word(rest_));
    mesh_.vertices.clear();
    for (std::size_t i = 0; i < v.size(); i += 3)
      mesh_.vertices.push_back({v[i], v[i + 1], v[i + 2]});
  }

  void keep_cell(const std::vector<double>& numbers, double first, double last) {
    const bool within = first >= 0 && first <= last && last <= static_cast<double>(numbers.size());
    if (!within) fail("a cell runs past the end of its list");
    std::vector<int>& cell = cells_.emplace_back();
    for (auto i = static_cast<std::size_t>(first); i < static_cast<std::size_t>(last); ++i) {
      const bool known = numbers[i] >= 0 && numbers[i] < static_cast<double>(mesh_.vertices.size());
      if (!known) fail("a cell uses a point that it does not have");
      cell.push_back(static_cast<int>(numbers[i]));
    }
  }

  /// Up to version 4, each cell begins with its size. Since then a list of offsets comes first.
  void read_cells() {
    const std::size_t count = take_count();
    const std::size_t size = take_count();
    cells_.clear();
    if (trim(rest_).starts_with("OFFSETS")) {
      take_word(rest_);
      const std::vector<double> offsets = take_numbers(count, take_word(rest_));
      take_word(rest_);
      const std::vector<double> numbers = take_numbers(size, take_word(rest_));
      for (std::size_t c = 1; c < count; ++c) keep_cell(numbers, offsets[c - 1], offsets[c]);
      return;
    }
    const std::vector<double> numbers = take_numbers(size, "int");
    for (std::size_t at = 0; at < size; at += 1 + cells_.back().size()) {
      const auto first = static_cast<double>(at + 1);
      keep_cell(numbers, first, first + numbers[at]);
    }
  }

  /// A face that two tetrahedra share is inside.
  void add_tetrahedron(std::array<int, 4> corners) {
    const auto edge = [&](int i) {
      return mesh_.vertices.at(corners[i]) - mesh_.vertices.at(corners[0]);
    };
    if (dot(cross(edge(1), edge(2)), edge(3)) < 0) std::swap(corners[0], corners[1]);
    const auto [a, b, c, d] = corners;
    for (const std::array<int, 3>& face : {std::array{a, c, b}, {a, b, d}, {b, c, d}, {a, d, c}}) {
      std::array<int, 3> key = face;
      std::ranges::sort(key);
      if (faces_.erase(key) == 0) faces_[key] = face;
    }
  }

  void add_cell(const std::vector<int>& cell, double type) {
    if (++added_ % kBudgetStride == 0) check_budget();
    if (type == kTetrahedron && cell.size() == 4) {
      add_tetrahedron({cell[0], cell[1], cell[2], cell[3]});
    } else if (type == kTriangle || type == kPolygon || type == kQuad) {
      // Beside tetrahedra, these only label their faces.
      if (!has_volume()) add_polygon(mesh_, cell, source_);
    } else if (type > kTriangle) {
      fail(fmt::format("cells of type {} are not read", type));
    }
  }

  bool has_volume() {
    if (!has_volume_) has_volume_ = std::ranges::count(types_, kTetrahedron) > 0;
    return *has_volume_;
  }

  std::string_view rest_;
  Source source_;
  bool binary_ = false;
  Mesh mesh_;
  std::vector<std::vector<int>> cells_;
  std::vector<double> types_;
  std::optional<bool> has_volume_;
  std::size_t added_ = 0;
  std::map<std::array<int, 3>, std::array<int, 3>> faces_;  ///< By their sorted corners.
};

}  // namespace

Mesh parse_vtk(std::string_view bytes, const std::string& file) {
  return VtkReader(bytes, file).read();
}

}  // namespace dexplan
