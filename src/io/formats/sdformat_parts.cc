#include "io/formats/sdformat_parts.h"

#include <fmt/core.h>

#include <cstdlib>

namespace dexplan {
namespace {

MeshReference sdformat_mesh(const Xml& mesh, const SdformatFile& file) {
  if (mesh["submesh"]) mesh.fail("<submesh> is not read", "save it as a file of its own");
  return {mesh, file.resources.locate(mesh.need("uri").get(), {folder_of(mesh)}, mesh.source),
          mesh["scale"].vec3_or("", {1, 1, 1}), file.drake};
}

GeometrySpec sdformat_shape(const Xml& shape, const SdformatFile& file) {
  const std::string& tag = shape.name;
  const Source& source = shape.source;
  const auto size = [&](const char* name) { return shape.need(name).number(); };
  if (tag == "box") return primitive_geometry(ShapeType::kBox, shape.need("size").vec3(), source);
  if (tag == "sphere") return primitive_geometry(ShapeType::kSphere, {size("radius")}, source);
  if (tag == "cylinder" || tag == "capsule" || tag == "drake:capsule") {
    return primitive_geometry(tag == "cylinder" ? ShapeType::kCylinder : ShapeType::kCapsule,
                              {size("radius"), size("length")}, source);
  }
  if (tag == "cone") return cone_geometry(size("radius"), size("length"), source);
  if (tag == "ellipsoid") return ellipsoid_geometry(shape.need("radii").vec3(), source);
  if (tag == "drake:ellipsoid")
    return ellipsoid_geometry({size("a"), size("b"), size("c")}, source);
  if (tag == "plane") return plane_geometry(shape["normal"].vec3_or("", {0, 0, 1}), source);
  if (tag == "mesh") {
    GeometrySpec mesh = mesh_geometry(sdformat_mesh(shape, file), file.resources);
    mesh.convex = mesh.convex || shape.get_or("optimization", "") == "convex_hull";
    return mesh;
  }
  shape.fail(
      fmt::format("unknown shape {}", quote(tag)),
      suggest(tag, {"box", "sphere", "cylinder", "capsule", "cone", "ellipsoid", "plane", "mesh"}));
}

bool has_no_shape(const Xml& element) {
  const Xml& geometry = element["geometry"];
  return geometry.children.size() == 1 && geometry["empty"];
}

std::uint32_t bitmask(const Xml& element, std::uint32_t fallback) {
  if (!element) return fallback;
  char* end = nullptr;
  const auto mask = static_cast<std::uint32_t>(std::strtoul(element.get().c_str(), &end, 0));
  if (*end != '\0') element.fail(quote(element.text) + " is not a bit mask", "write one as 0xff");
  return mask;
}

/// A collision shape's part in the mass of a link with <inertial auto="true">.
Inertia automatic_inertia(const GeometrySpec& geometry, const Xml& collision, const Xml& inertial) {
  if (geometry.plane) return {};
  const double density =
      collision["density"].number_or("", inertial["density"].number_or("", 1000));
  if (const Xml& ellipsoid = collision["geometry"]["ellipsoid"]) {
    return geometry.X_LG * scaled(ellipsoid_inertia(ellipsoid.need("radii").vec3()), density);
  }
  return geometry.X_LG * (geometry.mesh ? solid_inertia(*geometry.mesh, density)
                                        : solid_inertia(geometry.shape, density));
}

/// One hinge or slider, from an <axis> or <axis2>.
JointSpec sdformat_axis(const Xml& element, const Xml& axis, const Mat3& R_MJ,
                        const FrameGraph& graph, const SdformatFile& file) {
  const std::string& type = element.get("type");
  JointSpec joint{.name = element.get("name"),
                  .source = element.source,
                  .type = type == "prismatic" ? JointType::kSlider : JointType::kHinge,
                  .axis = axis["xyz"].vec3_or("", {0, 0, 1})};
  const bool in_model = axis["use_parent_model_frame"].boolean_or("", file.axes_in_model);
  const std::string frame = axis["xyz"].get_or("expressed_in", in_model ? FrameGraph::kModel : "");
  if (!frame.empty()) {
    joint.axis = transpose_times(R_MJ, graph.pose(frame, axis.source).R * joint.axis);
  }
  const Xml& limit = axis["limit"];
  if (type != "continuous") {
    joint.lower = limit["lower"].limit_or("", -kInfinity);
    joint.upper = limit["upper"].limit_or("", kInfinity);
  }
  joint.max_speed = positive_or_unlimited(limit["velocity"].limit_or("", 0));
  joint.effort = effort_range(limit["effort"].limit_or("", 0));
  joint.max_acceleration = positive_or_unlimited(limit["drake:acceleration"].limit_or("", 0));
  joint.passive = file.drake && limit["effort"].limit_or("", 1) == 0;
  const Xml& dynamics = axis["dynamics"];
  joint.forces = {dynamics["spring_stiffness"].number_or("", 0),
                  dynamics["spring_reference"].number_or("", 0),
                  dynamics["friction"].number_or("", 0)};
  if (const Xml& mimic = axis["mimic"]) {
    const double multiplier = mimic["multiplier"].number_or("", 1);
    const double offset =
        mimic["offset"].number_or("", 0) - multiplier * mimic["reference"].number_or("", 0);
    joint.mimic = {mimic.get("joint"), {multiplier, offset}, mimic.source};
  }
  if (const Xml& mimic = element["drake:mimic"]) {
    joint.mimic = {mimic.get("joint"),
                   {mimic.number_or("multiplier", 1), mimic.number_or("offset", 0)},
                   mimic.source};
  }
  return joint;
}

/// The hinges and sliders that make up a joint.
std::vector<JointSpec> sdformat_joint_parts(const Xml& element, const JointSpec& whole,
                                            const Mat3& R_MJ, const FrameGraph& graph,
                                            const SdformatFile& file) {
  const std::string& type = element.get("type");
  const auto axis = [&](const char* tag) {
    return sdformat_axis(element, element[tag], R_MJ, graph, file);
  };
  if (type == "fixed") return {whole};
  if (type == "revolute" || type == "continuous" || type == "prismatic") return {axis("axis")};
  if (type == "ball") return ball_joint_parts(whole);
  if (type == "planar") return planar_joint_parts(whole);
  if (type == "universal" || type == "revolute2") {
    std::vector parts{axis("axis"), axis("axis2")};
    parts[0].name += "_1";
    parts[1].name += "_2";
    return parts;
  }
  if (type == "screw") {
    // Gazebo's older <thread_pitch> is in rad/m, and is left-handed.
    const double old = element["thread_pitch"].number_or("", 0);
    const bool is_old = old != 0 && !element["screw_thread_pitch"];
    return screw_joint_parts(axis("axis"),
                             is_old ? -2 * kPi / old : element.need("screw_thread_pitch").number());
  }
  element.fail(
      fmt::format("joint {} has type {}, which is not read", quote(whole.name), quote(type)),
      suggest(type, {"revolute", "continuous", "prismatic", "fixed", "ball", "universal",
                     "revolute2", "screw"}));
}

}  // namespace

void read_sdformat_link(const Xml& element, const FrameGraph& graph, const SdformatFile& file,
                        Description& model) {
  if (const Xml& soft = element["drake:deformable_properties"]) refuse_soft_body(soft);
  LinkSpec link{.name = element.get("name"), .source = element.source};
  const Pose X_ML = graph.pose(link.name, element.source);
  const auto X_LE = [&](const Xml& e) {
    return pose_frame(e, "").empty() ? sdformat_pose(e["pose"])
                                     : inverse(X_ML) * graph.pose_of(e, X_ML);
  };
  const auto read_geometry = [&](const Xml& e) {
    const Xml& geometry = e.need("geometry");
    if (geometry.children.size() != 1) {
      geometry.fail("<geometry> does not hold exactly one shape", "give it one");
    }
    GeometrySpec spec = sdformat_shape(geometry.children.front(), file);
    spec.X_LG = X_LE(e) * spec.X_LG;
    return spec;
  };
  const Xml& inertial = element["inertial"];
  const Mat3 tensor = inertia_tensor(
      [&](const char* entry) { return inertial["inertia"][entry].number_or("", 0); });
  const bool automatic = inertial.boolean_or("auto", false);
  const double mass = inertial["mass"].number_or("", 0);
  if (!automatic) link.inertia = X_LE(inertial) * Inertia{mass, {}, tensor};
  link.compensation = element["gravity"].boolean_or("", true) ? 0 : 1;

  for (const Xml* collision : element.all("collision")) {
    if (has_no_shape(*collision)) continue;
    const Xml& surface = (*collision)["surface"];
    if (surface["soft_contact"]) refuse_soft_body(surface["soft_contact"]);
    const Xml& mu = surface["friction"]["ode"]["mu"];
    const std::uint32_t mask = bitmask(surface["contact"]["collide_bitmask"], ~0U);
    const auto read = [&] {
      const GeometrySpec geometry = read_geometry(*collision);
      if (automatic)
        link.inertia = link.inertia + automatic_inertia(geometry, *collision, inertial);
      return CollisionSpec{
          .source = collision->source,
          .geometry = geometry,
          .friction = drake_friction(*collision, checked_friction(mu.number_or("", 1), mu.source)),
          .type = bitmask(surface["contact"]["category_bitmask"], mask),
          .affinity = mask};
    };
    add_collision(link, read, model);
  }
  if (automatic && mass > 0 && link.inertia.mass > 0) {
    link.inertia = scaled(link.inertia, mass / link.inertia.mass);
  }
  for (const Xml* visual : element.all("visual")) {
    if (has_no_shape(*visual)) continue;
    const Xml& mesh = (*visual)["geometry"]["mesh"];
    const auto read = [&] {
      if (!mesh) return to_visual(read_geometry(*visual));
      Visual deferred = mesh_visual(sdformat_mesh(mesh, file), file.resources);
      deferred.X_LV = X_LE(*visual);
      return deferred;
    };
    add_visual(link, read, mesh["uri"].text, read_colour((*visual)["material"]["diffuse"], ""),
               model);
  }
  model.add_link(std::move(link));
}

void read_sdformat_joint(const Xml& element, FrameGraph& graph, const SdformatFile& file,
                         Description& model) {
  const std::string prefix = element.name == "joint" ? "" : "drake:";
  const Xml& parent = element.need(prefix + "parent");
  const Xml& child = element.need(prefix + "child");
  JointSpec whole{.name = element.get("name"),
                  .source = element.source,
                  .parent = graph.link(parent.get(), parent.source),
                  .child = graph.link(child.get(), child.source)};
  const Pose X_MJ = graph.pose_of(element, graph.pose(child.get(), child.source));
  std::vector<JointSpec> parts = sdformat_joint_parts(element, whole, X_MJ.R, graph, file);
  for (JointSpec& part : parts) part.forces = checked_forces(part.forces, model);
  whole.X_JC = inverse(X_MJ) * graph.pose(whole.child, child.source);
  const std::size_t first = model.links.size();
  model.add_joints(whole, parts);
  for (std::size_t l = first; l < model.links.size(); ++l) {
    graph.add(model.links[l].name, {"", X_MJ, model.links[l].name, element.source});
  }
  if (parts.size() > 1) {
    model.notes.push_back(fmt::format("{} joint {} is {} joints in a row", element.get("type"),
                                      quote(whole.name), parts.size()));
  }
}

}  // namespace dexplan
