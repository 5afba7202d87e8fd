// Animated glTF 2.0: a node for each joint, link and part, under a root that turns z up to y up.
#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>

#include "base/spans.h"
#include "io/export/drawing.h"
#include "io/export/formats.h"
#include "io/scene/visuals.h"
#include "model/kinematics.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

using nlohmann::json;

/// The document and its one buffer.
class GltfFile {
 public:
  /// Appends to one of the document's top-level arrays, and returns the item's index.
  int add(const char* array, json item) {
    document_[array].push_back(std::move(item));
    return static_cast<int>(document_[array].size()) - 1;
  }

  /// @param parent -1 for none.
  int add_node(int parent, json node, const Pose& X_PN) {
    const Quaternion r = to_quaternion(X_PN.R);
    node["translation"] = std::array{X_PN.p.x, X_PN.p.y, X_PN.p.z};
    node["rotation"] = std::array{r.v.x, r.v.y, r.v.z, r.w};
    const int index = add("nodes", std::move(node));
    if (parent >= 0) document_["nodes"][parent]["children"].push_back(index);
    return index;
  }

  /// An accessor of items that are each 1, 3 or 4 numbers wide.
  int add_floats(const std::vector<float>& values, std::size_t width, int target = 0) {
    constexpr int kFloat = 5126;
    std::vector<float> lower(values.data(), values.data() + width);
    std::vector<float> upper = lower;
    for (std::size_t i = 0; i < values.size(); ++i) {
      lower[i % width] = std::min(lower[i % width], values[i]);
      upper[i % width] = std::max(upper[i % width], values[i]);
    }
    return add("accessors", {{"bufferView", add_view(raw_bytes(values), target)},
                             {"componentType", kFloat},
                             {"count", values.size() / width},
                             {"type", width == 1 ? "SCALAR" : "VEC" + std::to_string(width)},
                             {"min", lower},
                             {"max", upper}});
  }

  /// A mesh's primitive, as yet with no material.
  json add_surface(const Surface& surface) {
    constexpr int kUnsignedInt = 5125;
    constexpr int kVertexBuffer = 34962;
    constexpr int kIndexBuffer = 34963;
    const int view = add_view(raw_bytes(surface.indices), kIndexBuffer);
    return {{"indices", add("accessors", {{"bufferView", view},
                                          {"componentType", kUnsignedInt},
                                          {"count", surface.indices.size()},
                                          {"type", "SCALAR"}})},
            {"attributes",
             {{"POSITION", add_floats(surface.positions, 3, kVertexBuffer)},
              {"NORMAL", add_floats(surface.normals, 3, kVertexBuffer)}}}};
  }

  std::string finish(bool binary) {
    if (!buffer_.empty()) {
      json buffer = {{"byteLength", buffer_.size()}};
      if (!binary) buffer["uri"] = "data:application/octet-stream;base64," + to_base64(buffer_);
      add("buffers", std::move(buffer));
    }
    std::string text = document_.dump(-1, ' ', false, json::error_handler_t::replace);
    if (!binary) return text + '\n';
    text.resize((text.size() + 3) / 4 * 4, ' ');
    std::string chunks = word(text.size()) + "JSON" + text;
    if (!buffer_.empty()) chunks += word(buffer_.size()) + std::string("BIN\0", 4) + buffer_;
    return "glTF" + word(2) + word(12 + chunks.size()) + chunks;
  }

 private:
  static std::string word(std::size_t value) {
    return std::string(raw_bytes(std::vector{static_cast<std::uint32_t>(value)}));
  }

  int add_view(std::string_view bytes, int target) {
    json view = {{"buffer", 0}, {"byteOffset", buffer_.size()}, {"byteLength", bytes.size()}};
    if (target != 0) view["target"] = target;
    buffer_ += bytes;
    return add("bufferViews", std::move(view));
  }

  json document_ = {{"asset", {{"version", "2.0"}, {"generator", "dexplan"}}}, {"scene", 0}};
  std::string buffer_;
};

json gltf_material(Rgba rgba) {
  // glTF's colour factors are linear.
  for (double& c : std::span(rgba).first(3)) {
    c = c <= 0.04045 ? c / 12.92 : std::pow((c + 0.055) / 1.055, 2.4);
  }
  return {{"pbrMetallicRoughness",
           {{"baseColorFactor", rgba}, {"metallicFactor", 0}, {"roughnessFactor", 0.6}}},
          {"alphaMode", rgba[3] < 1 ? "BLEND" : "OPAQUE"},
          {"doubleSided", true}};
}

/// Each body's pose in its parent.
std::vector<Pose> joint_poses(const Model& model, const Vector& q) {
  std::vector<Pose> poses(model.bodies.size());
  forward_kinematics(model, as_span(q), poses);
  for (std::size_t b = poses.size() - 1; b > 0; --b) {
    poses[b] = inverse(poses[model.bodies[b].parent]) * poses[b];
  }
  return poses;
}

/// Body b becomes node b.
void add_bodies(GltfFile& file, const Model& model, const Vector& q) {
  file.add_node(-1, {{"name", "world"}}, {.R = axis_angle({1, 0, 0}, -kPi / 2)});
  file.add("scenes", {{"nodes", json::array({0})}});
  const std::vector<Pose> X_PB = joint_poses(model, q);
  for (std::size_t b = 1; b < model.bodies.size(); ++b) {
    const Body& body = model.bodies[b];
    const std::string& name = body.joint == JointType::kFree ? model.instances[body.instance].name
                                                             : model.coordinates[body.iq];
    file.add_node(body.parent, {{"name", "joint:" + name}}, X_PB[b]);
  }
}

void add_links(GltfFile& file, const Model& model, const Drawing& drawing) {
  for (const Link& link : model.links) file.add_node(link.body, {{"name", link.name}}, link.X_BL);
  std::vector<json> primitives(drawing.surfaces.size());
  std::ranges::transform(drawing.surfaces, primitives.begin(),
                         [&](const Surface& surface) { return file.add_surface(surface); });
  std::map<Rgba, int> materials;
  std::map<std::pair<int, int>, int> meshes;
  for (const DrawnPart& part : drawing.parts) {
    const auto [material, new_material] = materials.try_emplace(part.rgba);
    if (new_material) material->second = file.add("materials", gltf_material(part.rgba));
    const auto [mesh, new_mesh] = meshes.try_emplace({part.surface, material->second});
    if (new_mesh) {
      json primitive = primitives[part.surface];
      primitive["material"] = material->second;
      mesh->second = file.add("meshes", {{"primitives", json::array({primitive})}});
    }
    const int link_node = static_cast<int>(model.bodies.size()) + part.link;
    file.add_node(link_node, {{"mesh", mesh->second}}, part.X_LP);
  }
}

/// A player turns a node by the shorter arc, so this adds keys wherever a hinge would turn far.
/// The times still increase once they are rounded to single precision.
std::vector<double> key_times(const Model& model, const PlanSampler& sampler,
                              std::span<const double> times) {
  constexpr double kMostPieces = 1000;
  std::vector<double> keys{times.front()};
  Vector previous = sampler.at(times.front()).q;
  for (std::size_t k = 1; k < times.size(); ++k) {
    const Vector q = sampler.at(times[k]).q;
    double turn = 0;
    for (const Body& body : model.bodies) {
      if (body.joint != JointType::kHinge) continue;
      turn = std::max(turn, std::abs(body.coupling.position(q[body.iq]) -
                                     body.coupling.position(previous[body.iq])));
    }
    const int pieces = 1 + static_cast<int>(std::min(turn / (kPi / 2), kMostPieces));
    for (int i = 1; i <= pieces; ++i) {
      const double t = std::lerp(times[k - 1], times[k], static_cast<double>(i) / pieces);
      if (static_cast<float>(t) > static_cast<float>(keys.back())) keys.push_back(t);
    }
    previous = q;
  }
  return keys;
}

/// One body's keys.
struct GltfTrack {
  std::vector<float> translations;
  std::vector<float> rotations;
  Quaternion last;

  void append(const Pose& X_PB) {
    Quaternion r = to_quaternion(X_PB.R);
    if (r.w * last.w + dot(r.v, last.v) < 0) r = {-r.w, -r.v};
    last = r;
    for (const double x : {X_PB.p.x, X_PB.p.y, X_PB.p.z}) translations.push_back(x);
    for (const double x : {r.v.x, r.v.y, r.v.z, r.w}) rotations.push_back(x);
  }
};

void add_animation(GltfFile& file, const Model& model, const PlanSampler& sampler,
                   const std::vector<double>& keys) {
  std::vector<GltfTrack> tracks(model.bodies.size());
  for (const double t : keys) {
    const std::vector<Pose> X_PB = joint_poses(model, sampler.at(t).q);
    for (std::size_t b = 1; b < tracks.size(); ++b) tracks[b].append(X_PB[b]);
  }
  const int input = file.add_floats({keys.begin(), keys.end()}, 1);
  json animation = {{"name", "plan"}};
  const auto add_channel = [&](std::size_t node, const char* path, int output) {
    animation["channels"].push_back(
        {{"sampler", animation["samplers"].size()}, {"target", {{"node", node}, {"path", path}}}});
    animation["samplers"].push_back({{"input", input}, {"output", output}});
  };
  for (std::size_t b = 1; b < tracks.size(); ++b) {
    const JointType joint = model.bodies[b].joint;
    if (joint != JointType::kHinge) {
      add_channel(b, "translation", file.add_floats(tracks[b].translations, 3));
    }
    if (joint != JointType::kSlider) {
      add_channel(b, "rotation", file.add_floats(tracks[b].rotations, 4));
    }
  }
  file.add("animations", std::move(animation));
}

}  // namespace

std::string to_gltf(const Scene& scene, const PlanSampler& sampler, std::span<const double> times,
                    bool binary) {
  const Model& model = *scene.data().model;
  GltfFile file;
  add_bodies(file, model, sampler.at(0).q);
  add_links(file, model, draw_scene(*with_visuals(scene).data().model, false));
  if (model.nq() > 0) add_animation(file, model, sampler, key_times(model, sampler, times));
  return file.finish(binary);
}

}  // namespace dexplan
