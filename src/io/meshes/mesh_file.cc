#include "io/meshes/mesh_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/budget.h"
#include "base/limits.h"
#include "base/text.h"
#include "geometry/hull.h"

namespace dexplan {
namespace {

using MeshParser = Mesh (*)(std::string_view, const std::string&);

MeshParser mesh_parser(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".stl") return parse_stl;
  if (extension == ".obj") return parse_obj;
  if (extension == ".msh") return parse_msh;
  if (extension == ".vtk") return parse_vtk;
  if (extension == ".dae") return parse_collada;
  return extension == ".gltf" || extension == ".glb" ? parse_gltf : nullptr;
}

void check_room(const Mesh& mesh, std::size_t triangles, const Source& source) {
  if (mesh.triangles.size() + triangles <= kMaxTriangles) return;
  throw InputError(source, fmt::format("the mesh has over {} triangles", kMaxTriangles),
                   "simplify it; a few thousand triangles are enough for contact");
}

/// Whether the triangle at corner i of a polygon lies within it.
bool is_ear(const Mesh& mesh, const std::vector<int>& ring, std::size_t i, const Vec3& normal) {
  const auto at = [&](std::size_t k) { return mesh.vertices[ring[k % ring.size()]]; };
  const Vec3 a = at(i + ring.size() - 1);
  const Vec3 b = at(i);
  const Vec3 c = at(i + 1);
  const auto turn = [&](const Vec3& from, const Vec3& to, const Vec3& p) {
    return dot(cross(to - from, p - from), normal);
  };
  return turn(a, b, c) > 0 && std::ranges::none_of(ring, [&](int index) {
           const Vec3& p = mesh.vertices[index];
           return turn(a, b, p) > 0 && turn(b, c, p) > 0 && turn(c, a, p) >= 0;
         });
}

/// Cuts triangles off a polygon, and returns what is left: a triangle, unless it crosses itself.
std::vector<int> clip_ears(Mesh& mesh, std::span<const int> corners) {
  std::vector<int> ring(corners.begin(), corners.end());
  const Vec3 first = mesh.vertices[ring[0]];
  Vec3 normal;
  for (std::size_t i = 2; i < ring.size(); ++i) {
    normal += cross(mesh.vertices[ring[i - 1]] - first, mesh.vertices[ring[i]] - first);
  }
  // The budget keeps the time within the square of the number of corners.
  std::size_t i = 1;
  for (std::size_t budget = 8 * ring.size(); ring.size() > 3 && budget > 0; --budget) {
    const std::size_t n = ring.size();
    i %= n;
    if (is_ear(mesh, ring, i, normal)) {
      mesh.triangles.push_back({ring[(i + n - 1) % n], ring[i], ring[(i + 1) % n]});
      ring.erase(ring.begin() + static_cast<std::ptrdiff_t>(i));
    }
    ++i;
  }
  return ring;
}

}  // namespace

bool is_mesh_file(const std::filesystem::path& path) { return mesh_parser(path) != nullptr; }

Mesh read_mesh(const std::filesystem::path& path) {
  return parse_mesh(read_bytes(path, kMaxMeshBytes), path);
}

Mesh parse_mesh(std::string_view bytes, const std::filesystem::path& path) {
  const Source source{path.string()};
  if (!is_mesh_file(path)) {
    throw InputError(source, "this is not a mesh format that dexplan reads",
                     "convert it to OBJ, STL, DAE, glTF or GLB");
  }
  if (bytes.starts_with("version https://git-lfs")) {
    throw InputError(source, "this is a Git LFS pointer, not the mesh", "run `git lfs pull`");
  }
  Mesh mesh = mesh_parser(path)(bytes, source.file);
  if (mesh.triangles.empty()) {
    throw EmptyMesh(source, "the mesh has no triangles", "export it again, with its faces");
  }
  // Drop the vertices of lines and points, which would otherwise count towards the mesh's hull.
  std::vector<int> kept(mesh.vertices.size(), -1);
  std::vector<Vec3> vertices;
  for (auto& triangle : mesh.triangles) {
    for (int& index : triangle) {
      if (kept[index] < 0) {
        kept[index] = static_cast<int>(vertices.size());
        vertices.push_back(mesh.vertices[index]);
      }
      index = kept[index];
    }
  }
  if (!std::ranges::all_of(vertices, [](const Vec3& v) { return std::isfinite(dot(v, v)); })) {
    throw InputError(source, "a vertex is not finite", "repair the mesh, or export it again");
  }
  mesh.vertices = std::move(vertices);
  return mesh;
}

void add_polygon(Mesh& mesh, std::span<const int> corners, const Source& source) {
  for (const int index : corners) {
    if (index >= 0 && index < std::ssize(mesh.vertices)) continue;
    throw InputError(
        source, fmt::format("a face uses a vertex that is not among the {}", mesh.vertices.size()),
        "check that the file is whole, or export it again");
  }
  if (corners.size() < 3) return;
  if (corners.size() > kMaxFaceCorners) {
    throw InputError(source, fmt::format("a face has over {} corners", kMaxFaceCorners),
                     "export the mesh as triangles");
  }
  check_room(mesh, corners.size() - 2, source);
  if (mesh.triangles.size() % kBudgetStride < corners.size()) check_budget();
  std::vector<int> rest;
  if (corners.size() > 3) corners = rest = clip_ears(mesh, corners);
  for (std::size_t i = 2; i < corners.size(); ++i) {
    mesh.triangles.push_back({corners[0], corners[i - 1], corners[i]});
  }
}

void add_strip(Mesh& mesh, std::span<const int> corners, const Source& source) {
  for (std::size_t i = 2; i < corners.size(); ++i) {
    const std::size_t odd = i % 2;
    add_polygon(mesh, std::array{corners[i - 2 + odd], corners[i - 1 - odd], corners[i]}, source);
  }
}

void append_mesh(Mesh& mesh, const Mesh& part, const Pose& map, const Source& source) {
  check_room(mesh, part.triangles.size(), source);
  check_room({}, (mesh.vertices.size() + part.vertices.size()) / 3, source);
  const int first = static_cast<int>(mesh.vertices.size());
  for (const Vec3& vertex : part.vertices) mesh.vertices.push_back(map * vertex);
  const bool mirrored = dot(cross(map.R.x, map.R.y), map.R.z) < 0;
  for (const auto& [a, b, c] : part.triangles) {
    mesh.triangles.push_back({first + a, first + (mirrored ? c : b), first + (mirrored ? b : c)});
  }
}

Mesh hull_mesh(const std::vector<Vec3>& points) { return triangulate(convex_hull(points)); }

Vec3 mesh_size(const Mesh& mesh) {
  Vec3 size;
  for (int i = 0; i < 3 && !mesh.vertices.empty(); ++i) {
    const auto [low, high] = std::ranges::minmax(mesh.vertices, {}, [i](Vec3 v) { return v[i]; });
    size[i] = high[i] - low[i];
  }
  return size;
}

Mesh revolve(std::span<const std::array<double, 2>> profile, const Vec3& scale) {
  constexpr int kSectors = 48;
  Mesh mesh;
  for (const auto& [radius, z] : profile) {
    const int ring = static_cast<int>(mesh.vertices.size());
    for (int s = 0; s < kSectors; ++s) {
      const double angle = 2 * kPi * s / kSectors;
      mesh.vertices.push_back(Mat3::diagonal(scale) *
                              Vec3{radius * std::cos(angle), radius * std::sin(angle), z});
      if (ring == 0) continue;
      const int here = ring + s;
      const int next = ring + (s + 1) % kSectors;
      mesh.triangles.push_back({here - kSectors, next - kSectors, next});
      mesh.triangles.push_back({here - kSectors, next, here});
    }
  }
  return mesh;
}

}  // namespace dexplan
