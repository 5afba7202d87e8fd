#include "io/formats/readers.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "geometry/rotation.h"
#include "io/meshes/mesh_file.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

void check_sizes(const Vec3& sizes, const Source& source) {
  for (int i = 0; i < 3; ++i) {
    if (sizes[i] >= 0 && sizes[i] <= kMaxLength) continue;
    throw InputError(source, fmt::format("a shape has a size of {} m", sizes[i]),
                     fmt::format("use sizes from 0 to {:g} m", kMaxLength));
  }
}

/// The turn from a mesh file's axes to its geometry's.
Mat3 mesh_axes(const MeshReference& mesh) {
  const bool y_up = mesh.drake && lower_case(mesh.path.extension().string()).starts_with(".gl");
  return y_up ? Mat3{{1, 0, 0}, {0, 0, 1}, {0, -1, 0}} : Mat3{};
}

}  // namespace

fs::path model_file(const fs::path& path, Resources& resources, const Source& source) {
  std::error_code ignored;
  if (!fs::is_directory(path, ignored)) return path;
  std::string file = "model.sdf";
  if (fs::exists(path / "model.config", ignored)) {
    const Xml config = resources.xml(path / "model.config");
    for (const Xml* sdf : config.all("sdf")) file = sdf->get();
  }
  return resources.locate(file, {path}, source);
}

Description read_model(const fs::path& path, Resources& resources, const Source& source) {
  const fs::path file = model_file(path, resources, source);
  const Resources::Inclusion inclusion(resources, file, source);
  return read_model(resources.xml(file), resources);
}

Description read_model(Xml root, Resources& resources) {
  if (root.name == "robot") return read_urdf(root, resources);
  if (root.name == "sdf") return read_sdformat(root, resources);
  if (root.name == "mujoco") return read_mjcf(std::move(root), resources);
  root.fail(fmt::format("a model's root element cannot be {}", quote(root.name)),
            "give a URDF (<robot>), SDFormat (<sdf>) or MJCF (<mujoco>) file");
}

fs::path folder_of(const Xml& element) { return fs::path(element.source.file).parent_path(); }

GeometrySpec primitive_geometry(ShapeType type, const Vec3& sizes, const Source& source) {
  check_sizes(sizes, source);
  if (type == ShapeType::kSphere) return {make_sphere(sizes.x)};
  if (type == ShapeType::kCapsule) return {make_capsule(sizes.x, sizes.y)};
  return {type == ShapeType::kCylinder ? make_cylinder(sizes.x, sizes.y) : make_box(sizes)};
}

GeometrySpec ellipsoid_geometry(const Vec3& radii, const Source& source) {
  check_sizes(radii, source);
  constexpr int kBands = 24;
  std::vector<std::array<double, 2>> profile{{0, -1}};
  for (int i = 1; i < kBands; ++i) {
    profile.push_back({std::sin(kPi * i / kBands), -std::cos(kPi * i / kBands)});
  }
  profile.push_back({0, 1});
  return {.mesh = std::make_shared<const Mesh>(revolve(profile, radii)), .convex = true};
}

Inertia ellipsoid_inertia(const Vec3& radii) {
  const double volume = 4 * kPi / 3 * radii.x * radii.y * radii.z;
  const Vec3 s = Mat3::diagonal(radii) * radii;
  return {volume, {}, (volume / 5) * Mat3::diagonal({s.y + s.z, s.x + s.z, s.x + s.y})};
}

GeometrySpec cone_geometry(double radius, double length, const Source& source) {
  const Vec3 scale{radius, radius, length};
  check_sizes(scale, source);
  const std::vector<std::array<double, 2>> profile{{0, -0.5}, {1, -0.5}, {0, 0.5}};
  return {.mesh = std::make_shared<const Mesh>(revolve(profile, scale)), .convex = true};
}

GeometrySpec plane_geometry(const Vec3& normal, const Source& source) {
  if (norm(normal) < 1e-9) throw InputError(source, "a plane's normal is zero", "use 0 0 1");
  constexpr Vec3 kSlab{20, 20, 1};  // [m]
  const Vec3 z = normalized(normal);
  const auto [x, y] = tangents(z);
  return {.shape = make_box(kSlab), .plane = true, .X_LG = {{x, y, z}, (-kSlab.z / 2) * z}};
}

GeometrySpec mesh_geometry(const MeshReference& mesh, Resources& resources) {
  const Mat3 R = mesh_axes(mesh);
  const Vec3& scale = mesh.scale;
  return {.mesh = resources.mesh(mesh.path, R.z.z == 0 ? Vec3{scale.x, scale.z, scale.y} : scale,
                                 mesh.element.source),
          .file = mesh.path.string(),
          .convex = static_cast<bool>(mesh.element["drake:declare_convex"]),
          .X_LG = {R, {}}};
}

Visual mesh_visual(const MeshReference& mesh, const Resources& resources) {
  return {.file = resources.lasting(mesh.path).string(),
          .from_file = {Mat3::diagonal(mesh.scale) * mesh_axes(mesh), {}}};
}

Visual to_visual(const GeometrySpec& geometry) {
  return {geometry.shape, geometry.mesh, geometry.X_LG};
}

void add_collision(LinkSpec& link, const std::function<CollisionSpec()>& read,
                   Description& description) {
  try {
    link.collisions.push_back(read());
  } catch (const EmptyMesh& error) {
    description.warnings.push_back(
        fmt::format("mesh {} is empty, so it gives link {} no collision shape",
                    quote(fs::path(error.source().file).filename().string()), quote(link.name)));
  }
}

Colour read_colour(const Xml& element, std::string_view attribute) {
  const std::string text = element.get_or(attribute, "");
  std::string_view rest = text;
  std::array<double, 4> rgba{};
  for (std::size_t i = 0; i < rgba.size(); ++i) {
    const std::string_view word = take_word(rest);
    const std::optional<double> value = i == 3 && word.empty() ? 1 : to_number(word);
    if (!value || !std::isfinite(*value)) return std::nullopt;
    rgba[i] = std::clamp(*value, 0.0, 1.0);
  }
  return rgba;
}

void add_visual(LinkSpec& link, const std::function<Visual()>& read, const std::string& mesh_uri,
                const Colour& colour, Description& description) {
  try {
    link.visuals.push_back(read());
    link.visuals.back().rgba = colour;
  } catch (const InputError& error) {
    link.lacks_visuals = true;
    if (mesh_uri.empty()) {
      description.ignored.insert(fmt::format("the visual at line {}", error.source().line));
    } else {
      description.missing_meshes.insert(fs::path(mesh_uri).filename().string());
    }
  }
}

Mat3 inertia_tensor(const std::function<double(const char*)>& entry) {
  return {{entry("ixx"), entry("ixy"), entry("ixz")},
          {entry("ixy"), entry("iyy"), entry("iyz")},
          {entry("ixz"), entry("iyz"), entry("izz")}};
}

double checked_friction(double friction, const Source& source) {
  if (friction >= 0) return friction;
  throw InputError(source, fmt::format("friction is {}", friction), "use zero or more");
}

std::vector<JointSpec> screw_joint_parts(const JointSpec& turn, double pitch) {
  return {turn,
          {.name = turn.name + "_travel",
           .source = turn.source,
           .type = JointType::kSlider,
           .axis = turn.axis,
           .mimic = Mimic{turn.name, {pitch / (2 * kPi), 0}, turn.source}}};
}

PassiveForces checked_forces(PassiveForces forces, Description& description) {
  if (std::min(forces.stiffness, forces.friction) < 0) {
    description.ignored.insert("negative stiffness and friction in joints");
  }
  forces.friction = std::max(forces.friction, 0.0);
  if (forces.stiffness <= 0) forces.stiffness = forces.rest = 0;
  return forces;
}

void refuse_soft_body(const Xml& element) {
  element.fail(fmt::format("<{}> makes a soft body, which is not read", element.name),
               "remove it, or model the body as rigid");
}

}  // namespace dexplan
