#include "io/formats/sdformat_parts.h"

#include <fmt/core.h>

#include <cstdlib>

namespace dexplan {
namespace {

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
    if (shape["submesh"]) shape.fail("<submesh> is not supported", "save it as a file of its own");
    GeometrySpec mesh =
        mesh_geometry(shape, shape.need("uri").get(), shape["scale"].vec3_or("", {1, 1, 1}),
                      file.drake, file.resources);
    mesh.convex = mesh.convex || shape.get_or("optimization", "") == "convex_hull";
    return mesh;
  }
  shape.fail(
      fmt::format("unknown or unsupported shape {}", quote(tag)),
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
    const JointSpec turn = axis("axis");
    const double lead = element.need("screw_thread_pitch").number() / (2 * kPi);  // [m/rad]
    return {turn,
            {.name = turn.name + "_travel",
             .source = element.source,
             .type = JointType::kSlider,
             .axis = turn.axis,
             .mimic = Mimic{turn.name, {lead, 0}, element.source}}};
  }
  element.fail(
      fmt::format("joint {} has type {}, which is not supported", quote(whole.name), quote(type)),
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
  link.inertia = X_LE(inertial) * Inertia{inertial["mass"].number_or("", 0), {}, tensor};

  for (const Xml* collision : element.all("collision")) {
    if (has_no_shape(*collision)) continue;
    const Xml& surface = (*collision)["surface"];
    if (surface["soft_contact"]) refuse_soft_body(surface["soft_contact"]);
    const Xml& mu = surface["friction"]["ode"]["mu"];
    const std::uint32_t mask = bitmask(surface["contact"]["collide_bitmask"], ~0U);
    link.collisions.push_back(
        {.source = collision->source,
         .geometry = read_geometry(*collision),
         .friction = drake_friction(*collision, checked_friction(mu.number_or("", 1), mu.source)),
         .type = bitmask(surface["contact"]["category_bitmask"], mask),
         .affinity = mask});
  }
  for (const Xml* visual : element.all("visual")) {
    if (has_no_shape(*visual)) continue;
    add_visual(
        link, [&] { return read_geometry(*visual); }, (*visual)["geometry"]["mesh"]["uri"].text,
        read_colour((*visual)["material"]["diffuse"], ""), file.resources, model);
  }
  if (element["sensor"]) model.ignored.insert("<sensor>");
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
  const std::vector<JointSpec> parts = sdformat_joint_parts(element, whole, X_MJ.R, graph, file);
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
  if (element["axis"]["dynamics"]) model.ignored.insert("joint damping, friction and springs");
}

}  // namespace dexplan
