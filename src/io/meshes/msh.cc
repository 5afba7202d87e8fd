// MuJoCo's binary meshes: four counts, then vertices, normals, texture coordinates and faces.
#include <fmt/core.h>

#include <cstdint>
#include <cstring>

#include "base/limits.h"
#include "geometry/position_limit.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {

Mesh parse_msh(std::string_view bytes, const std::string& file) {
  const Source source{file};
  std::array<std::uint32_t, 4> counts{};
  if (bytes.size() >= sizeof(counts)) std::memcpy(counts.data(), bytes.data(), sizeof(counts));
  const std::size_t vertices = counts[0];
  const std::size_t faces = counts[3];
  const std::size_t first_face =
      sizeof(counts) + 12 * (vertices + counts[1]) + 8 * std::size_t{counts[2]};
  if (bytes.size() != first_face + 12 * faces) {
    throw InputError(source,
                     fmt::format("the MSH file has {} bytes, but its header asks for {}",
                                 bytes.size(), first_face + 12 * faces),
                     "check that it is whole, and is MuJoCo's format rather than Gmsh's");
  }
  if (vertices > 3UL * kMaxTriangles) {
    throw InputError(source, fmt::format("the mesh has over {} vertices", 3 * kMaxTriangles),
                     "simplify it");
  }
  Mesh mesh;
  for (std::size_t v = 0; v < vertices; ++v) {
    std::array<float, 3> p{};
    std::memcpy(p.data(), bytes.data() + sizeof(counts) + v * sizeof(p), sizeof(p));
    mesh.vertices.push_back({p[0], p[1], p[2]});
    check_position(mesh.vertices.back(), "the mesh", source);
  }
  for (std::size_t f = 0; f < faces; ++f) {
    std::array<int, 3> corners{};
    std::memcpy(corners.data(), bytes.data() + first_face + f * sizeof(corners), sizeof(corners));
    add_polygon(mesh, corners, source);
  }
  return faces == 0 && vertices >= 4 ? hull_mesh(mesh.vertices) : mesh;
}

}  // namespace dexplan
