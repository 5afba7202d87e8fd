#include "geometry/decompose.h"

#include <algorithm>
#include <optional>

#include "base/budget.h"
#include "geometry/hull.h"
#include "geometry/partition.h"
#include "geometry/piece_cache.h"
#include "geometry/simplify.h"

namespace dexplan {
namespace {

PieceRecords find_pieces(const Mesh& raw, const DecomposeOptions& options) {
  constexpr double kFinest = 1e-9;  // [m]
  const double size = bounds_of(raw.vertices).diagonal();
  // A small mesh keeps its shape, and a huge one is not sampled without end.
  const double excess = std::max(std::min(options.excess, size / 50), kFinest);
  const double shortfall = std::min(options.shortfall, size / 100);
  const double spacing = std::max(1.5 * excess, size / 200);

  const Mesh mesh = options.hull_only ? Mesh{} : weld(raw);
  std::optional<Solid> solid;
  if (!mesh.triangles.empty()) solid.emplace(mesh);
  const std::vector<Polytope> hulls =
      solid ? partition(mesh, *solid, {excess, spacing, options.max_pieces})
            : std::vector{convex_hull(raw.vertices)};
  PieceRecords records;
  for (const Polytope& hull : hulls) {
    check_budget();
    const Simplified simple = simplify(hull, shortfall);
    records.shortfall = std::max(records.shortfall, simple.shortfall);
    if (solid) {
      const ExcessSearch search{spacing / 3, std::max(records.excess, excess / 10)};
      records.excess = std::max(records.excess, solid->excess(simple.polytope, search).distance);
    }
    PieceRecords::Piece& piece = records.pieces.emplace_back(tight_frame(simple.polytope));
    for (const Vec3& v : simple.polytope.vertices)
      piece.vertices.push_back(inverse_times(piece.X_MS, v));
  }
  return records;
}

/// A piece that is a box becomes one, as boxes are the cheaper.
Shape piece_shape(const std::vector<Vec3>& vertices) {
  Shape shape = make_convex(convex_hull(vertices));
  const Vec3 size = 2 * shape.half_size;
  return volume(*shape.polytope) > (1 - 1e-5) * size.x * size.y * size.z ? make_box(size) : shape;
}

}  // namespace

Decomposition decompose(const Mesh& mesh, const DecomposeOptions& options) {
  if (mesh.vertices.empty()) return {};
  const std::filesystem::path path = options.use_cache ? cache_path(mesh, options) : "";
  std::optional<PieceRecords> records = read_cache(path);
  if (!records) {
    records = find_pieces(mesh, options);
    write_cache(path, *records);
  }
  Decomposition result{.excess = records->excess, .shortfall = records->shortfall};
  for (const auto& [X_MS, vertices] : records->pieces)
    result.pieces.push_back({piece_shape(vertices), X_MS});
  return result;
}

Mesh convex_mesh(const Shape& shape) {
  Mesh mesh = triangulate(*shape.polytope);
  for (int v = 0; v < std::ssize(mesh.vertices); ++v) mesh.vertices[v] = vertex_of(shape, v);
  return mesh;
}

}  // namespace dexplan
