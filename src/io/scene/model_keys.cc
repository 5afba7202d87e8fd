#include "io/scene/model_keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "base/limits.h"
#include "geometry/position_limit.h"
#include "io/formats/readers.h"
#include "io/meshes/mesh_file.h"
#include "spec/world.h"

namespace dexplan {
namespace {

namespace fs = std::filesystem;

std::string environment_value(const std::string& name, const Yaml& where) {
  const char* value = std::getenv(name.c_str());  // NOLINT(concurrency-mt-unsafe)
  if (value != nullptr && *value != '\0') return value;
  where.fail(fmt::format("the environment variable {} is not set", quote(name)),
             "set it, or write the path out");
}

GeometrySpec read_inline_shape(const Yaml& shapes) {
  shapes.allow({"sphere", "box", "cylinder", "capsule"});
  if (shapes.children.size() != 1) {
    shapes.fail("'shape' does not hold exactly one shape", "write one, as in {sphere: 0.05}");
  }
  const Yaml& shape = shapes.children.front();
  if (shape.key == "sphere") {
    return primitive_geometry(ShapeType::kSphere, {shape.positive()}, shape.source);
  }
  if (shape.key == "box") {
    const Vec3 size = shape.vec3();
    for (const Yaml& side : shape.children) side.positive();
    return primitive_geometry(ShapeType::kBox, size, shape.source);
  }
  shape.allow({"radius", "length"});
  if (!shape["radius"] || !shape["length"]) {
    shape.fail(fmt::format("a {} needs a radius and a length", shape.key),
               "write both, as in {radius: 0.02, length: 0.1}");
  }
  return primitive_geometry(shape.key == "capsule" ? ShapeType::kCapsule : ShapeType::kCylinder,
                            {shape["radius"].positive(), shape["length"].positive()}, shape.source);
}

Description one_link(const GeometrySpec& geometry, const Source& source, bool draw_mesh) {
  LinkSpec link{.name = "body", .source = source};
  link.collisions.push_back({.source = source, .geometry = geometry});
  if (draw_mesh) link.visuals.push_back({.mesh = geometry.mesh});
  return {.source = source, .links = {link}};
}

Description describe_entry(const Yaml& yaml, const fs::path& directory, Resources& resources) {
  const Yaml& file = yaml["file"];
  if (static_cast<bool>(file) == static_cast<bool>(yaml["shape"])) {
    yaml.fail(fmt::format("model {} needs either 'file' or 'shape'", quote(yaml.key)),
              "give exactly one of the two");
  }
  const fs::path path = file ? locate_path(file, directory, resources) : fs::path();
  const Yaml& scale = yaml["scale"];
  if (is_mesh_file(path)) {
    Vec3 factors{1, 1, 1};
    if (scale) factors = scale.kind == Yaml::Kind::kList ? scale.vec3() : scale.number() * factors;
    const Source& source = scale ? scale.source : file.source;
    return one_link({.mesh = resources.mesh(path, factors, source), .file = path.string()},
                    file.source, true);
  }
  if (scale) {
    scale.fail("'scale' applies only to a bare mesh file",
               "remove it, and set the sizes in the shape or the model file");
  }
  if (file) return read_model(path, resources, file.source);
  return one_link(read_inline_shape(yaml["shape"]), yaml.source, false);
}

std::vector<JointSpec> base_joints(const Yaml& base) {
  const Names axes{"x", "y", "z", "roll", "pitch", "yaw"};
  std::vector<JointSpec> joints;
  for (const Yaml& item : base.children) {
    const auto index = static_cast<int>(std::ranges::find(axes, item.text()) - axes.begin());
    if (index == std::ssize(axes)) {
      item.fail("unknown base joint " + quote(item.text()), suggest(item.text(), axes));
    }
    joints.push_back({.name = item.text(),
                      .source = item.source,
                      .type = index < 3 ? JointType::kSlider : JointType::kHinge,
                      .axis = Mat3{}.col(index % 3)});
  }
  return joints;
}

void read_placement(const Yaml& yaml, ModelSpec& model) {
  const Yaml& pose = yaml["pose"];
  pose.allow({"position", "rpy", "rpy_deg", "quaternion_wxyz"});
  if (pose) {
    const auto rotation = read_rotation(pose);
    model.pose = {to_matrix(rotation ? rotation->value : Quaternion{}),
                  pose["position"] ? pose["position"].vec3() : Vec3{}};
    check_position(model.pose->p, "'position'", pose.source);
  }
  if (const Yaml& body = yaml["body"]) model.body = {body.text(), body.source};
  if (const Yaml& attach = yaml["attach"]) model.attach = {attach.text(), attach.source};
  const Yaml& base = yaml["base"];
  if (!base) return;
  if (base.kind != Yaml::Kind::kList && base.text() != "fixed" && base.text() != "free") {
    base.fail("unknown base " + quote(base.text()),
              "use fixed, free, or a list of joints such as [x, y, yaw]");
  }
  model.base = {{base.scalar == "free", base_joints(base)}, base.source};
}

JointSetting read_joint_setting(const Yaml& yaml) {
  JointSetting setting;
  if (yaml && yaml.kind != Yaml::Kind::kMap) return {.all = {{yaml.positive(), yaml.source}}};
  for (const Yaml& value : yaml.children)
    setting.named.push_back({value.key, value.positive(), value.source});
  return setting;
}

void read_joint_keys(const Yaml& yaml, ModelSpec& model) {
  model.stiffness = read_joint_setting(yaml["stiffness"]);
  model.max_effort = read_joint_setting(yaml["max_effort"]);
  model.max_speed = read_joint_setting(yaml["max_speed"]);
  model.max_acceleration = read_joint_setting(yaml["max_acceleration"]);
  const Yaml& passive = yaml["passive"];
  if (passive && passive.kind != Yaml::Kind::kList)
    passive.fail("'passive' is not a list", "write [joint, ...]");
  for (const Yaml& item : passive.children) model.passive.push_back({item.text(), item.source});
  const Yaml& locks = yaml["lock"];
  if (locks.kind == Yaml::Kind::kList) {
    for (const Yaml& item : locks.children) model.locks.push_back({item.text(), {}, item.source});
    return;
  }
  for (const Yaml& item : locks.entries()) {
    model.locks.push_back({item.key, item ? item.number() : 0, item.source});
  }
}

}  // namespace

fs::path locate_path(const Yaml& value, const fs::path& directory, Resources& resources) {
  std::string_view rest = value.text();
  std::string path;
  if (rest.starts_with("~/")) {
    path = environment_value("HOME", value);
    rest.remove_prefix(1);
  }
  for (std::size_t open = rest.find("${"); rest.find('}', open) != rest.npos;
       open = rest.find("${")) {
    const std::size_t close = rest.find('}', open);
    path += rest.substr(0, open);
    path += environment_value(std::string(rest.substr(open + 2, close - open - 2)), value);
    rest.remove_prefix(close + 1);
  }
  return resources.locate(path.append(rest), {directory}, value.source);
}

std::optional<Given<Quaternion>> read_rotation(const Yaml& pose) {
  const Yaml* given = nullptr;
  for (const char* key : {"rpy", "rpy_deg", "quaternion_wxyz"}) {
    if (!pose[key]) continue;
    if (given != nullptr) {
      pose[key].fail(fmt::format("the rotation is given by both '{}' and '{}'", given->key, key),
                     "keep one of them");
    }
    given = &pose[key];
  }
  if (given == nullptr) return std::nullopt;
  if (given->key == "quaternion_wxyz") {
    const std::vector<double> v = given->numbers(4);
    const Quaternion turn{v[0], {v[1], v[2], v[3]}};
    if (std::abs(turn.w) + norm(turn.v) > 1e-9) return {{normalized(turn), given->source}};
    given->fail("the quaternion is zero", "use [1, 0, 0, 0] for no rotation");
  }
  const Vec3 rpy = (given->key == "rpy" ? 1 : kPi / 180) * given->vec3();
  return {{from_rotation_vector({0, 0, rpy.z}) * from_rotation_vector({0, rpy.y, 0}) *
               from_rotation_vector({rpy.x, 0, 0}),
           given->source}};
}

ModelSpec read_model_spec(const Yaml& yaml, Role role, int format, const fs::path& directory,
                          Resources& resources) {
  const Names newer{"max_effort", "max_speed", "max_acceleration", "passive"};
  Names keys{"file",     "shape", "pose",   "base", "stiffness", "mass",   "inertia",
             "friction", "scale", "convex", "body", "lock",      "attach", "srdf"};
  keys.insert(keys.end(), newer.begin(), newer.end());
  yaml.allow(keys);
  for (const std::string& key : newer) {
    if (format == 1 && yaml[key])
      yaml[key].fail(quote(key) + " is not a key of format 1", "write `format: 2`");
  }
  ModelSpec model{.name = yaml.key,
                  .source = yaml.source,
                  .role = role,
                  .description = describe_entry(yaml, directory, resources)};
  if (yaml["srdf"])
    read_srdf(resources.xml(locate_path(yaml["srdf"], directory, resources)), model.description);
  if (model.description.gravity) model.description.ignored.insert("the file's gravity");
  read_placement(yaml, model);
  read_joint_keys(yaml, model);
  if (yaml["friction"]) model.friction = yaml["friction"].non_negative();
  if (yaml["convex"]) model.convex = yaml["convex"].boolean();
  if (const Yaml& mass = yaml["mass"]) model.mass = mass.non_negative() > 0 ? mass.positive() : 0;
  if (const Yaml& moments = yaml["inertia"]) {
    model.inertia = {moments.vec3(), moments.source};
    for (const Yaml& moment : moments.children) moment.non_negative();
  }
  return model;
}

std::vector<ModelSpec> read_world(const Yaml& yaml, const fs::path& directory,
                                  Resources& resources) {
  yaml.allow({"file", "keyframe", "robot", "convex", "stiffness", "max_effort", "max_speed",
              "max_acceleration", "lock", "passive"});
  if (!yaml["file"]) yaml.fail("'world' names no file", "write `world: {file: PATH}`");
  const fs::path path = locate_path(yaml["file"], directory, resources);
  Description file = read_model(path, resources, yaml["file"].source);
  std::optional<Given<std::string>> keyframe;
  if (yaml["keyframe"]) {
    keyframe = {yaml["keyframe"].text(), yaml["keyframe"].source};
  } else if (!file.keyframes.empty()) {
    const auto home = std::ranges::find(file.keyframes, "home", &Keyframe::name);
    keyframe = {(home == file.keyframes.end() ? file.keyframes.front() : *home).name, yaml.source};
    file.notes.push_back("assumed that the start is keyframe " + quote(keyframe->value));
  }
  std::vector<ModelSpec> models =
      split_world(std::move(file), yaml["robot"] ? yaml["robot"].text() : path.stem().string());
  for (ModelSpec& model : models) {
    model.start.keyframe = keyframe;
    if (yaml["convex"]) model.convex = yaml["convex"].boolean();
    if (model.role == Role::kRobot) read_joint_keys(yaml, model);
  }
  return models;
}

}  // namespace dexplan
