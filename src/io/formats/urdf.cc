// URDF, with the extensions of Drake, Gazebo and Bullet that bear on contact.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "geometry/rotation.h"
#include "io/formats/readers.h"
#include "io/formats/vocabulary.h"
#include "io/near_paths.h"

namespace dexplan {
namespace {

Pose urdf_pose(const Xml& origin) {
  if (origin.has("quat_xyzw")) {
    const auto v = origin.numbers("quat_xyzw", 4, 4);
    const Quaternion turn{v[3], {v[0], v[1], v[2]}};
    if (std::abs(turn.w) + norm(turn.v) < 1e-9) origin.fail("`quat_xyzw` is zero", "use 0 0 0 1");
    if (origin.has("rpy")) origin.fail("<origin> has both `rpy` and `quat_xyzw`", "keep one");
    return {to_matrix(turn), origin.vec3_or("xyz", {})};
  }
  return {from_rpy(origin.vec3_or("rpy", {})), origin.vec3_or("xyz", {})};
}

class UrdfReader {
 public:
  UrdfReader(const Xml& robot, Resources& resources)
      : robot_(robot), resources_(resources), drake_(is_drake_file(robot)) {}

  Description read() {
    model_.source = robot_.source;
    for (const Xml* material : robot_.all("material")) read_material(*material);
    audit(robot_, urdf_vocabulary(), model_);
    for (const Xml* gazebo : robot_.all("gazebo")) {
      for (const Xml& setting : gazebo->children) {
        gazebo_[{gazebo->get_or("reference", ""), setting.name}] = &setting;
      }
    }
    for (const Xml& element : robot_.children) read_element(element);
    add_world();
    for (const Xml* frame : robot_.all("frame")) {
      const Names taken = link_names(model_);
      if (std::ranges::find(taken, frame->get("name")) != taken.end()) continue;
      model_.add_frame(frame->get("name"), frame->get("link"), urdf_pose(*frame), frame->source);
    }
    read_urdf_loops(robot_, model_);
    read_drake_model_tags(robot_, model_);
    return std::move(model_);
  }

 private:
  void read_element(const Xml& element) {
    const std::string& tag = element.name;
    if (tag == "link") {
      read_link(element);
    } else if (tag == "joint" || tag == "drake:joint") {
      read_joint(element);
    } else if (tag == "deformable" || tag == "reduced_deformable") {
      refuse_soft_body(element);
    }
  }

  /// What a <gazebo> element says of a link or joint, in its text or its `value`.
  Xml gazebo_setting(const std::string& reference, const char* tag) const {
    const auto found = gazebo_.find({reference, tag});
    if (found == gazebo_.end()) return {};
    Xml setting = *found->second;
    if (setting.has("value")) setting.text = setting.get("value");
    return setting;
  }

  /// MuJoCo's folder for meshes is searched too, where the file names one.
  std::filesystem::path locate_mesh(const Xml& mesh) {
    const std::string& uri = mesh.get("filename");
    const Xml& compiler = robot_["mujoco"]["compiler"];
    if (!compiler) return resources_.locate(uri, {folder_of(mesh)}, mesh.source);
    const auto meshes = folder_of(mesh) / with_forward_slashes(compiler.get_or(
                                              "meshdir", compiler.get_or("assetdir", "")));
    try {
      return resources_.locate(uri, {folder_of(mesh), meshes}, mesh.source);
    } catch (const InputError&) {
      if (!compiler.boolean_or("strippath", true)) throw;
      const auto name = std::filesystem::path(with_forward_slashes(uri)).filename();
      return resources_.locate(name.string(), {meshes}, mesh.source);
    }
  }

  MeshReference read_mesh_reference(const Xml& mesh) {
    const bool uniform = to_number(mesh.get_or("scale", "1")).has_value();
    const Vec3 scale = uniform ? mesh.number_or("scale", 1) * Vec3{1, 1, 1} : mesh.vec3("scale");
    return {mesh, locate_mesh(mesh), scale, drake_};
  }

  Visual read_visual(const Xml& element) {
    const Xml& mesh = element["geometry"]["mesh"];
    if (!mesh) return to_visual(read_geometry(element));
    Visual visual = mesh_visual(read_mesh_reference(mesh), resources_);
    visual.X_LV = urdf_pose(element["origin"]);
    return visual;
  }

  /// Drake lets a joint's parent be "world" with no such link.
  void add_world() {
    const auto joint = std::ranges::find(model_.joints, "world", &JointSpec::parent);
    const bool declared =
        std::ranges::find(model_.links, "world", &LinkSpec::name) != model_.links.end();
    if (joint == model_.joints.end() || declared) return;
    model_.add_link({.name = "world", .source = joint->source, .made_up = true});
  }

  Colour read_material(const Xml& material) {
    Colour& named = colours_[material.get_or("name", "")];
    const Colour own = read_colour(material["color"], "rgba");
    if (own && material.has("name")) named = own;
    return own ? own : named;
  }

  GeometrySpec read_shape(const Xml& shape) {
    const std::string& tag = shape.name;
    const Source& source = shape.source;
    if (tag == "box") return primitive_geometry(ShapeType::kBox, shape.vec3("size"), source);
    if (tag == "sphere") {
      return primitive_geometry(ShapeType::kSphere, {shape.number("radius")}, source);
    }
    if (tag == "cylinder" || tag == "capsule" || tag == "drake:capsule") {
      return primitive_geometry(tag == "cylinder" ? ShapeType::kCylinder : ShapeType::kCapsule,
                                {shape.number("radius"), shape.number("length")}, source);
    }
    if (tag == "drake:ellipsoid") {
      return ellipsoid_geometry({shape.number("a"), shape.number("b"), shape.number("c")}, source);
    }
    if (tag == "plane") return plane_geometry(shape.vec3_or("normal", {0, 0, 1}), source);
    if (tag == "mesh") return mesh_geometry(read_mesh_reference(shape), resources_);
    shape.fail(fmt::format("unknown shape {}", quote(tag)),
               suggest(tag, {"box", "sphere", "cylinder", "capsule", "mesh", "drake:ellipsoid"}));
  }

  /// Of a <collision> or a <visual>.
  GeometrySpec read_geometry(const Xml& element) {
    const Xml& geometry = element.need("geometry");
    if (geometry.children.size() != 1 || element.all("geometry").size() != 1) {
      geometry.fail(fmt::format("<{}> does not hold exactly one shape", element.name),
                    fmt::format("give each shape a <{}> of its own", element.name));
    }
    GeometrySpec spec = read_shape(geometry.children.front());
    spec.X_LG = urdf_pose(element["origin"]) * spec.X_LG;
    return spec;
  }

  void read_link(const Xml& element) {
    LinkSpec link{.name = element.get("name"), .source = element.source};
    if (element["drake:deformable_properties"]) refuse_soft_body(element);
    const Xml& inertial = element["inertial"];
    const Mat3 tensor =
        inertia_tensor([&](const char* entry) { return inertial["inertia"].number_or(entry, 0); });
    link.inertia =
        urdf_pose(inertial["origin"]) * Inertia{inertial["mass"].number_or("value", 0), {}, tensor};

    const Xml& bullet = element["contact"]["lateral_friction"];
    const Xml mu = gazebo_setting(link.name, "mu1");
    const double gazebo = checked_friction(mu.number_or("", 1), mu.source);
    const double friction = checked_friction(bullet.number_or("value", gazebo), bullet.source);
    const bool floats = gazebo_setting(link.name, "turnGravityOff").boolean_or("", false) ||
                        !gazebo_setting(link.name, "gravity").boolean_or("", true);
    link.compensation = floats ? 1 : 0;
    for (const Xml* collision : element.all("collision")) {
      const auto read = [&] {
        return CollisionSpec{.source = collision->source,
                             .geometry = read_geometry(*collision),
                             .friction = drake_friction(*collision, friction)};
      };
      add_collision(link, read, model_);
    }
    for (const Xml* visual : element.all("visual")) {
      add_visual(
          link, [&] { return read_visual(*visual); },
          (*visual)["geometry"]["mesh"].get_or("filename", ""),
          read_material((*visual)["material"]), model_);
    }
    model_.add_link(std::move(link));
  }

  void read_limits(const Xml& element, bool bounded, JointSpec& joint) {
    const Xml& limit = element["limit"];
    joint.max_speed = positive_or_unlimited(limit.limit_or("velocity", 0));
    joint.effort = effort_range(limit.limit_or("effort", 0));
    for (const char* name : {"acceleration", "deceleration", "drake:acceleration"}) {
      joint.max_acceleration =
          std::min(joint.max_acceleration, positive_or_unlimited(limit.limit_or(name, 0)));
    }
    if (bounded && (limit.has("lower") || limit.has("upper"))) {
      joint.lower = limit.limit_or("lower", 0);
      joint.upper = limit.limit_or("upper", 0);
    } else if (bounded) {
      model_.notes.push_back(
          fmt::format("joint {} states no limits, so it has none", quote(joint.name)));
    }
    const Xml& dynamics = element["dynamics"];
    const auto spring = [&](const char* attribute, const char* gazebo_tag) {
      return dynamics.number_or(attribute, gazebo_setting(joint.name, gazebo_tag).number_or("", 0));
    };
    joint.forces = checked_forces(
        {spring("spring_stiffness", "springStiffness"),
         spring("spring_reference", "springReference"), dynamics.number_or("friction", 0)},
        model_);
    if (const Xml& mimic = element["mimic"]) {
      joint.mimic = {mimic.get("joint"),
                     {mimic.number_or("multiplier", 1), mimic.number_or("offset", 0)},
                     mimic.source};
    }
  }

  void read_joint(const Xml& element) {
    JointSpec joint{.name = element.get("name"),
                    .source = element.source,
                    .parent = element.need("parent").get("link"),
                    .child = element.need("child").get("link"),
                    .X_PJ = urdf_pose(element["origin"])};
    const std::string& type = element.get("type");
    if (type == "revolute" || type == "continuous" || type == "prismatic") {
      joint.type = type == "prismatic" ? JointType::kSlider : JointType::kHinge;
      joint.axis = element["axis"].vec3_or("xyz", {1, 0, 0});
      read_limits(element, type != "continuous", joint);
    } else if (type == "floating") {
      joint.type = JointType::kFree;
    } else if (type == "planar") {
      joint.axis = element["axis"].vec3_or("xyz", drake_ ? Vec3{0, 0, 1} : Vec3{1, 0, 0});
      return model_.add_joints(joint, planar_joint_parts(joint));
    } else if (type == "ball" || type == "spherical") {
      model_.notes.push_back(fmt::format("ball joint {} is three hinges", quote(joint.name)));
      return model_.add_joints(joint, ball_joint_parts(joint));
    } else if (type == "universal") {
      std::vector<JointSpec> parts = ball_joint_parts(joint);
      parts.pop_back();
      parts[0].name = joint.name + "_1";
      parts[1].name = joint.name + "_2";
      return model_.add_joints(joint, parts);
    } else if (type == "screw") {
      JointSpec turn{.name = joint.name,
                     .source = joint.source,
                     .type = JointType::kHinge,
                     .axis = element["axis"].vec3_or("xyz", {1, 0, 0})};
      read_limits(element, false, turn);
      const double pitch = element.need("drake:screw_thread_pitch").number("value");
      return model_.add_joints(joint, screw_joint_parts(turn, pitch));
    } else if (type != "fixed") {
      element.fail(
          fmt::format("joint {} has type {}, which is not read", quote(joint.name), quote(type)),
          suggest(type, {"revolute", "continuous", "prismatic", "fixed", "floating", "planar",
                         "ball", "universal", "screw"}));
    }
    model_.joints.push_back(std::move(joint));
  }

  const Xml& robot_;
  Resources& resources_;
  bool drake_;
  Description model_;
  std::map<std::string, Colour> colours_;
  std::map<NamePair, const Xml*> gazebo_;  ///< By the link or joint, and the tag.
};

}  // namespace

Description read_urdf(const Xml& robot, Resources& resources) {
  return UrdfReader(robot, resources).read();
}

}  // namespace dexplan
