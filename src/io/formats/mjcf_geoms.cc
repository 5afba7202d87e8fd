#include "io/formats/mjcf_geoms.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/limits.h"
#include "geometry/position_limit.h"
#include "geometry/rotation.h"
#include "io/meshes/mesh_file.h"
#include "io/near_paths.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

std::uint32_t contact_bits(const Xml& geom, const char* attribute) {
  return static_cast<std::uint32_t>(
      static_cast<std::int64_t>(std::clamp(geom.number_or(attribute, 1), -0x1p32, 0x1p32)));
}

void note_dimensions(const Xml& contact, Description& model) {
  if (contact.number_or("condim", 3) > 3) model.ignored.insert("torsional and rolling friction");
}

/// A mesh that is written out in its element. Without faces it stands for its hull.
Mesh inline_mesh(const Xml& element) {
  constexpr std::size_t kMost = 9UL * kMaxTriangles;
  Mesh mesh;
  const auto v = element.numbers("vertex", 9, kMost);
  for (std::size_t i = 0; i + 2 < v.size(); i += 3) {
    mesh.vertices.push_back({v[i], v[i + 1], v[i + 2]});
  }
  const auto f = element.has("face") ? element.numbers("face", 3, kMost) : std::vector<double>{};
  const auto at = [&](std::size_t i) { return static_cast<int>(std::clamp(f[i], -1.0, 1e9)); };
  for (std::size_t i = 0; i + 2 < f.size(); i += 3) {
    add_polygon(mesh, std::array{at(i), at(i + 1), at(i + 2)}, element.source);
  }
  return mesh;
}

/// A primitive's half sizes, and its pose where `fromto` gives that.
Vec3 half_sizes(const Xml& geom, const std::string& type, Pose& X_FG) {
  const bool rod = type == "capsule" || type == "cylinder";
  const bool spanned = geom.has("fromto") && type != "sphere";
  std::vector<double> size =
      geom.numbers("size", type == "sphere" || spanned ? 1 : (rod ? 2 : 3), 3);
  size.resize(3);
  if (!spanned) return {size[0], size[1], size[2]};
  const auto v = geom.numbers("fromto", 6, 6);
  X_FG = span_pose(geom);
  const double half_length = norm(Vec3{v[3] - v[0], v[4] - v[1], v[5] - v[2]}) / 2;
  return rod ? Vec3{size[0], half_length, 0} : Vec3{size[0], size[0], half_length};
}

std::string geom_type(const Xml& geom) {
  std::string type = geom.get_or("type", "sphere");
  if (type == "hfield") {
    geom.fail("a geom of type 'hfield' is not read", "save the height field as a mesh");
  }
  const Names known{"sphere", "capsule", "cylinder", "box", "ellipsoid", "plane", "mesh", "sdf"};
  if (std::ranges::count(known, type) > 0) return type;
  geom.fail("unknown geom type " + quote(type), suggest(type, known));
}

bool is_mesh_geom(const Xml& geom) {
  const std::string type = geom_type(geom);
  return type == "mesh" || type == "sdf";
}

/// The affine map from the vertices that an asset gives to those of its mesh.
Pose asset_map(const Xml& mesh) {
  Pose reference{{}, mesh.vec3_or("refpos", {})};
  if (mesh.has("refquat")) {
    const auto v = mesh.numbers("refquat", 4, 4);
    reference.R = to_matrix({v[0], {v[1], v[2], v[3]}});
  }
  return Pose{Mat3::diagonal(mesh.vec3_or("scale", {1, 1, 1})), {}} * inverse(reference);
}

GeometrySpec mjcf_primitive(const std::string& type, const Vec3& half, const Source& source) {
  if (type == "ellipsoid") return ellipsoid_geometry(half, source);
  if (type == "box") return primitive_geometry(ShapeType::kBox, 2 * half, source);
  if (type == "sphere") return primitive_geometry(ShapeType::kSphere, {half.x}, source);
  return primitive_geometry(type == "capsule" ? ShapeType::kCapsule : ShapeType::kCylinder,
                            {half.x, 2 * half.y}, source);
}

}  // namespace

Pose span_pose(const Xml& element) {
  const auto v = element.numbers("fromto", 6, 6);
  const Vec3 from{v[0], v[1], v[2]};
  const Vec3 to{v[3], v[4], v[5]};
  return {rotation_to_z(from - to, element), (from + to) / 2};
}

MjcfGeoms::MjcfGeoms(const MjcfDocument& document, Resources& resources, Description& model)
    : document_(document), resources_(resources), model_(model) {
  for (const Xml* element : document.section("asset")) {
    if (element->name == "material") {
      materials_[element->get_or("name", "")] =
          read_colour(document.with_defaults(*element), "rgba");
    } else if (element->name == "mesh") {
      const std::string stem =
          fs::path(with_forward_slashes(element->get_or("file", ""))).stem().string();
      meshes_[element->get_or("name", stem)].element = document.with_defaults(*element);
    }
  }
  for (const Xml* element : document.section("contact")) {
    if (element->name != "pair") continue;
    const Xml pair = document.with_defaults(*element);
    const NamePair names = name_pair(pair.get("geom1"), pair.get("geom2"));
    const auto sliding = pair.has("friction") ? pair.numbers("friction", 1, 5) : std::vector{1.0};
    const double friction = sliding[0];
    if (sliding.size() > 1 && sliding[1] != friction) model.ignored.insert("anisotropic friction");
    note_dimensions(pair, model);
    model.forced.insert(names);
    model.pair_friction[names] =
        pair.number_or("condim", 3) == 1 ? 0 : checked_friction(friction, pair.source);
    paired_.insert({element->get("geom1"), element->get("geom2")});
  }
}

MjcfGeoms::MeshAsset& MjcfGeoms::asset(const Xml& geom) {
  const std::string& name = geom.get("mesh");
  if (meshes_.contains(name)) return meshes_.at(name);
  Names known;
  for (const auto& mesh : meshes_) known.push_back(mesh.first);
  geom.fail(fmt::format("no mesh asset is named {}", quote(name)), suggest(name, known));
}

fs::path MjcfGeoms::locate(const Xml& mesh) {
  if (mesh.has("builtin") || mesh["plugin"]) {
    mesh.fail("a mesh that MuJoCo or a plugin generates is not read", "save it as a mesh file");
  }
  const Xml& compiler = document_.compiler();
  fs::path file = mesh.get("file");
  if (compiler.boolean_or("strippath", false)) {
    file = fs::path(with_forward_slashes(mesh.get("file"))).filename();
  }
  const fs::path folder =
      with_forward_slashes(compiler.get_or("meshdir", compiler.get_or("assetdir", "")));
  return resources_.locate(file.string(), {folder_of(document_.root()) / folder, folder_of(mesh)},
                           mesh.source);
}

GeometrySpec MjcfGeoms::load(const Xml& mesh) {
  GeometrySpec spec;
  const bool plain = !mesh.has("refpos") && !mesh.has("refquat") && !mesh.has("vertex");
  if (!mesh.has("vertex")) {
    const Vec3 scale = plain ? mesh.vec3_or("scale", {1, 1, 1}) : Vec3{1, 1, 1};
    spec.file = locate(mesh).string();
    spec.mesh = resources_.mesh(spec.file, scale, mesh.source);
  }
  if (plain) return spec;
  Mesh placed;
  append_mesh(placed, spec.mesh ? *spec.mesh : inline_mesh(mesh), asset_map(mesh), mesh.source);
  for (const Vec3& vertex : placed.vertices) check_position(vertex, "the mesh", mesh.source);
  spec.convex = placed.triangles.empty();
  spec.mesh = std::make_shared<const Mesh>(std::move(placed));
  return spec;
}

const GeometrySpec& MjcfGeoms::loaded(MeshAsset& mesh) {
  if (!mesh.geometry) mesh.geometry = load(mesh.element);
  return *mesh.geometry;
}

const Inertia& MjcfGeoms::solid(MeshAsset& mesh) {
  const bool exact = document_.compiler().boolean_or("exactmeshinertia", false);
  const std::string method = mesh.element.get_or("inertia", exact ? "exact" : "legacy");
  if (!mesh.solid) mesh.solid = mjcf_mesh_inertia(*loaded(mesh).mesh, method);
  return *mesh.solid;
}

GeometrySpec MjcfGeoms::geometry(const Xml& geom, const Pose& X_LF) {
  const std::string type = geom_type(geom);
  Pose X_FG = document_.pose(geom);
  GeometrySpec spec;
  if (is_mesh_geom(geom)) {
    spec = loaded(asset(geom));
  } else if (type == "plane") {
    spec = plane_geometry({0, 0, 1}, geom.source);
  } else if (geom.has("mesh")) {
    MeshAsset& mesh = asset(geom);
    if (!(solid(mesh).mass > 0)) {
      geom.fail(fmt::format("a {} cannot be fitted to a mesh with no volume", type),
                "write type=\"mesh\", or give the geom a size and no mesh");
    }
    const auto [size, X_MS] = fit_primitive(type, *loaded(mesh).mesh, solid(mesh),
                                            document_.compiler().boolean_or("fitaabb", false));
    spec = mjcf_primitive(type, geom.number_or("fitscale", 1) * size, geom.source);
    X_FG = X_FG * X_MS;
  } else {
    spec = mjcf_primitive(type, half_sizes(geom, type, X_FG), geom.source);
  }
  spec.X_LG = X_LF * X_FG * spec.X_LG;
  return spec;
}

Inertia MjcfGeoms::inertia(const Xml& geom, const GeometrySpec& spec) {
  if (spec.plane) return {};
  Inertia unit;
  if (is_mesh_geom(geom)) {
    unit = solid(asset(geom));
  } else {
    unit = spec.mesh ? ellipsoid_inertia(mesh_size(*spec.mesh) / 2) : solid_inertia(spec.shape, 1);
  }
  if (unit.mass <= 0) return {};
  const double density =
      geom.has("mass") ? geom.number("mass") / unit.mass : geom.number_or("density", 1000);
  return spec.X_LG * scaled(unit, density);
}

Visual MjcfGeoms::visual(const Xml& geom, const Pose& X_LF) {
  if (!is_mesh_geom(geom)) return to_visual(geometry(geom, X_LF));
  const MeshAsset& mesh = asset(geom);
  if (mesh.geometry || mesh.element.has("vertex")) return to_visual(geometry(geom, X_LF));
  return {.X_LV = X_LF * document_.pose(geom),
          .file = resources_.lasting(locate(mesh.element)).string(),
          .from_file = asset_map(mesh.element)};
}

void MjcfGeoms::add_visual(const Xml& geom, const Pose& X_LF, LinkSpec& link) {
  Colour colour = read_colour(geom, "rgba");
  if (!colour && geom.has("material")) colour = materials_[geom.get("material")];
  // MuJoCo's viewer hides the groups from 3 up, where files keep their collision shapes.
  if (geom.number_or("group", 0) >= 3 || (colour && (*colour)[3] == 0)) return;
  dexplan::add_visual(
      link, [&] { return visual(geom, X_LF); }, geom.get_or("mesh", ""), colour, model_);
}

void MjcfGeoms::add(const Xml& geom, const Pose& X_LF, bool weigh, LinkSpec& link) {
  if (++count_ > kMaxShapes) {
    geom.fail(fmt::format("the model has over {} geoms", kMaxShapes), "make it smaller");
  }
  CollisionSpec collision{.name = geom.get_or("name", ""),
                          .source = geom.source,
                          .type = contact_bits(geom, "contype"),
                          .affinity = contact_bits(geom, "conaffinity")};
  if (collision.type != 0 || collision.affinity != 0 || paired_.contains(collision.name)) {
    collision.geometry = geometry(geom, X_LF);
    if (geom.has("friction")) {
      collision.friction = checked_friction(geom.numbers("friction", 1, 3)[0], geom.source);
    }
    collision.mujoco = {static_cast<int>(std::clamp(geom.number_or("priority", 0), -1e9, 1e9)),
                        geom.number_or("condim", 3) == 1};
    note_dimensions(geom, model_);
    collision.hull_in_mujoco = geom.get_or("type", "") != "sdf";
    // Two geoms push from the sum of their margins, whatever their gaps. A <pair> has its own.
    if (collision.type != 0 || collision.affinity != 0) {
      collision.skin = std::max(geom.number_or("margin", 0), 0.0);
      check_position({collision.skin, 0, 0}, "the margin", geom.source);
    }
    link.collisions.push_back(collision);
  }
  add_visual(geom, X_LF, link);

  const double group = geom.number_or("group", 0);
  const Xml& compiler = document_.compiler();
  const auto groups = compiler.has("inertiagrouprange")
                          ? compiler.numbers("inertiagrouprange", 2, 2)
                          : std::vector{0.0, 5.0};
  const bool massless = geom.number_or("mass", geom.number_or("density", 1)) == 0;
  if (!weigh || massless || group < groups[0] || group > groups[1]) return;
  if (geom.has("mesh")) {
    const Xml& mesh = asset(geom).element;
    try {
      geometry(geom, X_LF);
    } catch (const InputError& error) {
      model_.notes.push_back(fmt::format("link {} lacks the mass of mesh {}: {}", quote(link.name),
                                         quote(mesh.get_or("file", "")), error.cause()));
      return;
    }
  }
  link.inertia = link.inertia + inertia(geom, geometry(geom, X_LF));
}

}  // namespace dexplan
