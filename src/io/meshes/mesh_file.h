// Readers of triangle meshes. Each throws an InputError that names `file`, and none turns the axes.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "dexplan/error.h"
#include "geometry/mesh.h"

namespace dexplan {

/// A parser looks at the clock once in this many lines or faces.
inline constexpr std::size_t kBudgetStride = 4096;

/// A mesh file that is whole but holds nothing, as CAD exporters write for a mere frame.
class EmptyMesh : public InputError {
 public:
  using InputError::InputError;
};

bool is_mesh_file(const std::filesystem::path& path);

/// Reads a mesh in the format that the path's extension names. It has at least one triangle, and
/// every vertex is finite.
Mesh read_mesh(const std::filesystem::path& path);
/// Likewise, given the file's bytes.
Mesh parse_mesh(std::string_view bytes, const std::filesystem::path& path);

Mesh parse_stl(std::string_view bytes, const std::string& file);
Mesh parse_obj(std::string_view bytes, const std::string& file);
Mesh parse_msh(std::string_view bytes, const std::string& file);
Mesh parse_vtk(std::string_view bytes, const std::string& file);
Mesh parse_collada(std::string_view bytes, const std::string& file);
/// Text or binary. Buffers in other files are read from beside it.
Mesh parse_gltf(std::string_view bytes, const std::string& file);

/// Adds a flat polygon, which may be concave, given its corners' indices in order.
/// @throws InputError on an index out of range, or past the limit of triangles.
void add_polygon(Mesh& mesh, std::span<const int> corners, const Source& source);
/// Adds the triangles of a strip.
void add_strip(Mesh& mesh, std::span<const int> corners, const Source& source);
/// Adds a part under any affine map, and keeps its outside out where the map mirrors it.
void append_mesh(Mesh& mesh, const Mesh& part, const Pose& map, const Source& source);

/// The surface of the points' convex hull.
Mesh hull_mesh(const std::vector<Vec3>& points);

/// The sides of the box that holds a mesh.
Vec3 mesh_size(const Mesh& mesh);

/// A surface of revolution about z, through points given as (radius, z) from the bottom up, and
/// then scaled along each axis.
Mesh revolve(std::span<const std::array<double, 2>> profile, const Vec3& scale);

}  // namespace dexplan
