#include "io/formats/readers.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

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

/// The value of one of Drake's tags, whichever way it is written.
std::string drake_value(const Xml& element, const char* attribute) {
  return element.get(element.has(attribute) ? attribute : "");
}

using FilterGroups = std::map<std::string, const Xml*>;

const Xml& filter_group(const FilterGroups& groups, const Xml& reference) {
  const std::string name = drake_value(reference, "name");
  if (groups.contains(name)) return *groups.at(name);
  Names known;
  for (const auto& group : groups) known.push_back(group.first);
  reference.fail(fmt::format("no collision filter group is named {}", quote(name)),
                 suggest(name, known));
}

/// The links of a group and of the groups that it holds.
Names group_members(const FilterGroups& groups, const Xml& group, const Names& links) {
  Names members;
  std::vector<const Xml*> found{&group};
  for (std::size_t i = 0; i < found.size(); ++i) {
    for (const Xml* member : found[i]->all("drake:member")) {
      const std::string& link = members.emplace_back(drake_value(*member, "link"));
      if (std::ranges::find(links, link) != links.end()) continue;
      member->fail(fmt::format("no link is named {}", quote(link)), suggest(link, links));
    }
    for (const Xml* reference : found[i]->all("drake:member_group")) {
      const Xml* inner = &filter_group(groups, *reference);
      if (std::ranges::find(found, inner) == found.end()) found.push_back(inner);
    }
  }
  return members;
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

void read_srdf(const Xml& robot, Description& description) {
  if (robot.name != "robot") robot.fail("this is not an SRDF file", "its root must be <robot>");
  const Names links = link_names(description);
  std::set<std::string> unknown;
  const auto link = [&](const Xml& element, const char* attribute) {
    const std::string& name = element.get(attribute);
    if (std::ranges::find(links, name) == links.end()) unknown.insert(name);
    return name;
  };
  for (const Xml* e : robot.all("disable_default_collisions")) {
    description.exclude({link(*e, "link")}, links, e->source);
  }
  for (const Xml* e : robot.all("enable_collisions")) {
    description.excluded.erase(name_pair(link(*e, "link1"), link(*e, "link2")));
  }
  for (const Xml* e : robot.all("disable_collisions")) {
    description.exclude({link(*e, "link1")}, {link(*e, "link2")}, e->source);
  }
  if (unknown.empty()) return;
  description.warnings.push_back(fmt::format("{} names links that the model lacks: {}",
                                             robot.source.file,
                                             join({unknown.begin(), unknown.end()})));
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

GeometrySpec mesh_geometry(const Xml& mesh, const std::string& uri, const Vec3& scale, bool drake,
                           Resources& resources) {
  const fs::path path = resources.locate(uri, {folder_of(mesh)}, mesh.source);
  const bool y_up = drake && lower_case(path.extension().string()).starts_with(".gl");
  return {.mesh = resources.mesh(path, y_up ? Vec3{scale.x, scale.z, scale.y} : scale, mesh.source),
          .file = path.string(),
          .convex = static_cast<bool>(mesh["drake:declare_convex"]),
          .X_LG = {y_up ? Mat3{{1, 0, 0}, {0, 0, 1}, {0, -1, 0}} : Mat3{}, {}}};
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

void add_visual(LinkSpec& link, const std::function<GeometrySpec()>& read,
                const std::string& mesh_uri, const Colour& colour, const Resources& resources,
                Description& description) {
  if (!mesh_uri.empty() && !resources.wants_visuals()) {
    link.lacks_visuals = true;
    return;
  }
  try {
    const GeometrySpec geometry = read();
    link.visuals.push_back({geometry.shape, geometry.mesh, geometry.X_LG, colour});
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

PassiveForces checked_forces(PassiveForces forces, const Source& source, Description& description) {
  checked_friction(forces.friction, source);
  if (forces.stiffness < 0) description.ignored.insert("joint springs of negative stiffness");
  if (forces.stiffness <= 0) forces.stiffness = forces.rest = 0;
  return forces;
}

void refuse_closed_chain(const Xml& element) {
  element.fail(fmt::format("<{}> makes a closed chain, which is not supported", element.name),
               "remove it, and lock the loop's joints or couple them as mimics");
}

void refuse_soft_body(const Xml& element) {
  element.fail(fmt::format("<{}> makes a soft body, which is not supported", element.name),
               "remove it, or model the body as rigid");
}

bool is_drake_file(const Xml& element) {
  const auto drake = [](std::string_view text) {
    return text.starts_with("drake:") || text.starts_with("package://drake");
  };
  return drake(element.name) || drake(element.text) || element.has("xmlns:drake") ||
         drake(element.get_or("filename", "")) ||
         std::ranges::any_of(element.children, is_drake_file);
}

double drake_friction(const Xml& collision, double fallback) {
  // Drake's discrete solvers use the dynamic coefficient alone.
  const Xml& properties = collision["drake:proximity_properties"];
  const Xml& dynamic = properties["drake:mu_dynamic"];
  const Xml& mu = dynamic ? dynamic : properties["drake:mu_static"];
  if (!mu) return fallback;
  return checked_friction(parse_number(drake_value(mu, "value"), mu.name, mu.source), mu.source);
}

void read_drake_model_tags(const Xml& model, Description& description) {
  FilterGroups groups;
  for (const Xml& child : model.children) {
    if (child.name == "drake:ball_constraint" || child.name == "drake:linear_bushing_rpy" ||
        child.name == "drake:distance_constraint" || child.name == "drake:tendon_constraint") {
      refuse_closed_chain(child);
    }
    if (child.name == "drake:collision_filter_group") groups[child.get("name")] = &child;
  }
  const Names links = link_names(description);
  for (const auto& [name, group] : groups) {
    if (group->boolean_or("ignore", false)) continue;
    const Names members = group_members(groups, *group, links);
    for (const Xml* other : group->all("drake:ignored_collision_filter_group")) {
      description.exclude(members, group_members(groups, filter_group(groups, *other), links),
                          other->source);
    }
  }
}

}  // namespace dexplan
