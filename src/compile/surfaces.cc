#include "compile/surfaces.h"

#include <algorithm>
#include <functional>
#include <tuple>
#include <utility>

#include "base/budget.h"
#include "geometry/collide.h"

namespace dexplan {
namespace {

constexpr double kLevelness = 2e-3;  // [m] By which the height of one surface may vary.

/// [m] How far a ray goes before it meets a shape, by Newton's method on the convex distance.
std::optional<double> cast_ray(const Shape& shape, const Vec3& from, const Vec3& direction) {
  constexpr int kMostSteps = 40;
  double length = 0;
  for (int k = 0; k < kMostSteps; ++k) {
    const auto [distance, normal] = signed_distance(shape, from + length * direction);
    if (distance < 1e-9) return length;
    const double closing = -dot(normal, direction);
    if (closing < 1e-6) break;
    length += distance / closing;
  }
  return std::nullopt;
}

/// The solid parts of vertical columns. Their sides fall on those of the shapes' boxes, so that a
/// thin wall is seen and a box is measured exactly.
class ColumnGrid {
 public:
  ColumnGrid(const Model& model, std::span<const int> geoms, const Pose& X_BG) {
    std::vector<Extent> extents;
    for (const int g : geoms)
      extents.push_back(extent_of(model.geoms[g].shape, inverse(X_BG) * model.geoms[g].X_BG));
    for (const int axis : {0, 1}) draw_lines(extents, axis);
    solids.resize(static_cast<std::size_t>(count(0)) * count(1));
    for (std::size_t k = 0; k < geoms.size(); ++k) {
      check_budget();
      const Geom& geom = model.geoms[geoms[k]];
      add_shape(geom.shape, inverse(geom.X_BG) * X_BG, extents[k]);
      bottom = std::min(bottom, extents[k][2].lower);
    }
    for (std::vector<Range>& column : solids) merge(column);
  }

  int count(int axis) const { return static_cast<int>(lines[axis].size()) - 1; }
  int cell(int i, int j) const { return i * count(1) + j; }
  double middle(int axis, int i) const { return (lines[axis][i] + lines[axis][i + 1]) / 2; }
  double top(int i, int j) const {
    return solids[cell(i, j)].empty() ? -kInfinity : solids[cell(i, j)].back().upper;
  }

  std::array<std::vector<double>, 2> lines;
  std::vector<std::vector<Range>> solids;  ///< For each cell, from the bottom up.
  double bottom = kInfinity;

 private:
  void draw_lines(const std::vector<Extent>& extents, int axis) {
    constexpr int kEven = 24;
    const double finest = extents.size() > 30 ? 1.0 / 100 : 1e-6;  // Of the whole width.
    std::vector<double>& all = lines[axis];
    for (const Extent& e : extents) all.insert(all.end(), {e[axis].lower, e[axis].upper});
    const auto [low, high] = std::ranges::minmax(all);
    for (int k = 1; k < kEven; ++k) all.push_back(std::lerp(low, high, 1.0 * k / kEven));
    std::ranges::sort(all);
    const auto is_close = [gap = finest * (high - low)](double a, double b) {
      return b - a <= gap;
    };
    all.erase(std::unique(all.begin(), all.end(), is_close), all.end());
  }

  void add_shape(const Shape& shape, const Pose& X_SG, const Extent& extent) {
    const Range rays{extent[2].lower - kLevelness, extent[2].upper + kLevelness};
    for (int i = 0; i < count(0); ++i) {
      for (int j = 0; j < count(1) && extent[0].excess(middle(0, i)) < 0; ++j) {
        const auto at = [&](double z) { return X_SG * Vec3{middle(0, i), middle(1, j), z}; };
        if (extent[1].excess(middle(1, j)) > 0) continue;
        const auto down = cast_ray(shape, at(rays.upper), -X_SG.R.z);
        const auto up = down ? cast_ray(shape, at(rays.lower), X_SG.R.z) : std::nullopt;
        if (up) solids[cell(i, j)].push_back({rays.lower + *up, rays.upper - *down});
      }
    }
  }

  static void merge(std::vector<Range>& column) {
    std::ranges::sort(column, {}, &Range::lower);
    std::vector<Range> merged;
    for (const Range& solid : column) {
      if (merged.empty() || solid.lower > merged.back().upper + kLevelness) merged.push_back(solid);
      merged.back().upper = std::max(merged.back().upper, solid.upper);
    }
    column = std::move(merged);
  }
};

/// For each cell, the free spans that an object could stand in.
using FreeSpans = std::vector<std::vector<Range>>;

FreeSpans spans_over_solids(const ColumnGrid& grid) {
  FreeSpans spans(grid.solids.size());
  for (std::size_t c = 0; c < spans.size(); ++c) {
    const std::vector<Range>& column = grid.solids[c];
    for (std::size_t k = 0; k < column.size(); ++k)
      spans[c].push_back(
          {column[k].upper, k + 1 < column.size() ? column[k + 1].lower : kInfinity});
  }
  return spans;
}

/// Cuts each span off at the lower of the walls to its two sides, along any axis that has both.
void keep_enclosed(const ColumnGrid& grid, FreeSpans& spans) {
  for (int i = 0; i < grid.count(0); ++i) {
    check_budget();
    for (int j = 0; j < grid.count(1); ++j) {
      std::array<double, 4> walls{-kInfinity, -kInfinity, -kInfinity, -kInfinity};
      for (int k = 0; k < grid.count(0); ++k) {
        if (k != i) walls[k < i ? 0 : 1] = std::max(walls[k < i ? 0 : 1], grid.top(k, j));
      }
      for (int k = 0; k < grid.count(1); ++k) {
        if (k != j) walls[k < j ? 2 : 3] = std::max(walls[k < j ? 2 : 3], grid.top(i, k));
      }
      const auto [low, high] =
          std::minmax({std::min(walls[0], walls[1]), std::min(walls[2], walls[3])});
      std::vector<Range>& column = spans[grid.cell(i, j)];
      for (Range& span : column)
        span.upper = std::min(span.upper, low > span.lower + kLevelness ? low : high);
      std::erase_if(column, [](const Range& span) { return span.width() <= kLevelness; });
    }
  }
}

/// Covers spans with boxes, by growing a rectangle of cells from each that none has covered yet.
class SpanCover {
 public:
  /// @param level Whether a box's spans must share their floor, or only overlap.
  SpanCover(const ColumnGrid& grid, const FreeSpans& spans, bool level)
      : grid_(grid), spans_(spans), level_(level), covered_(spans.size()) {}

  std::vector<Extent> run() {
    constexpr std::size_t kMostBoxes = 64;
    constexpr double kSliver = 0.25;  // Of the widest box: a narrower one is a rim or a corner.
    std::vector<Extent> boxes;
    for (const auto& [distance, i, j] : cells_from_centre()) {
      check_budget();
      for (const Range& span : spans_[grid_.cell(i, j)]) {
        if (std::ranges::count(covered_[grid_.cell(i, j)], &span) == 0)
          boxes.push_back(grow({{{i, i}, {j, j}}}, span));
      }
    }
    const auto width = [](const Extent& box) { return std::min(box[0].width(), box[1].width()); };
    std::ranges::stable_sort(boxes, std::greater{}, width);
    const double least = boxes.empty() ? 0 : kSliver * width(boxes.front());
    std::erase_if(boxes, [&](const Extent& box) { return width(box) < least; });
    boxes.resize(std::min(boxes.size(), kMostBoxes));
    return boxes;
  }

 private:
  using Cells = std::array<std::array<int, 2>, 2>;  ///< The first and the last, along each axis.

  std::vector<std::tuple<double, int, int>> cells_from_centre() const {
    const auto offset = [&](int axis, int i) {
      return grid_.middle(axis, i) - (grid_.lines[axis].front() + grid_.lines[axis].back()) / 2;
    };
    std::vector<std::tuple<double, int, int>> cells;
    for (int i = 0; i < grid_.count(0); ++i) {
      for (int j = 0; j < grid_.count(1); ++j)
        cells.emplace_back(std::hypot(offset(0, i), offset(1, j)), i, j);
    }
    std::ranges::sort(cells);
    return cells;
  }

  /// Calls visit(cell, span) with the span like the seed in each cell, until one has none.
  template <class Visit>
  bool visit_alike(const Cells& cells, const Range& seed, const Visit& visit) const {
    const auto is_alike = [&](const Range& span) {
      return level_ ? std::abs(span.lower - seed.lower) <= kLevelness
                    : span.excess(seed.lower + seed.width() / 2) < 0;
    };
    for (int i = cells[0][0]; i <= cells[0][1]; ++i) {
      for (int j = cells[1][0]; j <= cells[1][1]; ++j) {
        const std::vector<Range>& column = spans_[grid_.cell(i, j)];
        const auto span = std::ranges::find_if(column, is_alike);
        if (span == column.end()) return false;
        visit(grid_.cell(i, j), *span);
      }
    }
    return true;
  }

  Extent grow(Cells cells, const Range& seed) {
    for (bool grew = true; std::exchange(grew, false);) {
      for (int side = 0; side < 4; ++side) {
        const int axis = side % 2;
        const int next = side < 2 ? cells[axis][0] - 1 : cells[axis][1] + 1;
        Cells strip = cells;
        strip[axis] = {next, next};
        if (next < 0 || next == grid_.count(axis) ||
            !visit_alike(strip, seed, [](int, const Range&) {}))
          continue;
        cells[axis][side / 2] = next;
        grew = true;
      }
    }
    Range height{seed.lower, level_ ? seed.lower : seed.upper};
    visit_alike(cells, seed, [&](int cell, const Range& span) {
      covered_[cell].push_back(&span);
      height = {std::min(height.lower, span.lower), std::max(height.upper, span.lower)};
    });
    return {Range{grid_.lines[0][cells[0][0]], grid_.lines[0][cells[0][1] + 1]},
            Range{grid_.lines[1][cells[1][0]], grid_.lines[1][cells[1][1] + 1]}, height};
  }

  const ColumnGrid& grid_;
  const FreeSpans& spans_;
  bool level_;
  std::vector<std::vector<const Range*>> covered_;
};

}  // namespace

Mat3 upright_axes(const Model& model, std::span<const int> geoms, const Vec3& up_B) {
  constexpr double kUpright = 0.995;  // The cosine of a tilt that is taken for none.
  const int largest =
      std::ranges::max(geoms, {}, [&](int g) { return model.geoms[g].shape.bound; });
  const Mat3& R_BS = model.geoms[largest].X_BG.R;
  const auto rise = [&](int i) { return std::abs(dot(R_BS.col(i), up_B)); };
  const int steepest = std::ranges::max({0, 1, 2}, {}, rise);
  const Vec3 z = rise(steepest) > kUpright
                     ? std::copysign(1.0, dot(R_BS.col(steepest), up_B)) * R_BS.col(steepest)
                     : up_B;
  const Vec3 y = normalized(cross(z, R_BS.col((steepest + 1) % 3)));
  return {cross(y, z), y, z};
}

std::vector<Extent> find_surfaces(const Model& model, std::span<const int> geoms, const Pose& X_BG,
                                  double headroom) {
  const ColumnGrid grid(model, geoms, X_BG);
  FreeSpans spans = spans_over_solids(grid);
  for (std::vector<Range>& column : spans)
    std::erase_if(column, [&](const Range& span) { return span.width() < headroom; });
  return SpanCover(grid, spans, true).run();
}

std::vector<Extent> find_hollows(const Model& model, std::span<const int> geoms, const Pose& X_BG) {
  const ColumnGrid grid(model, geoms, X_BG);
  FreeSpans spans = spans_over_solids(grid);
  keep_enclosed(grid, spans);
  if (std::ranges::all_of(spans, &std::vector<Range>::empty)) {
    // Walls alone have whatever they stand on for a floor.
    for (std::size_t c = 0; c < spans.size(); ++c) {
      if (grid.solids[c].empty()) spans[c] = {{grid.bottom, kInfinity}};
    }
    keep_enclosed(grid, spans);
  }
  return SpanCover(grid, spans, false).run();
}

}  // namespace dexplan
