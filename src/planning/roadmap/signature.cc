#include "planning/roadmap/signature.h"

#include <fmt/core.h>

#include "compile/compile.h"
#include "geometry/polytope.h"

namespace dexplan {
namespace {

constexpr const char* kFormatTrait = "format";  // Format 1 does not have it.

/// Sums numbers with weights that differ, so that it is unlike a hash in bearing rounding errors.
class Checksum {
 public:
  void add(std::initializer_list<double> values) {
    for (const double value : values) {
      weight_ = 1 + std::fmod(weight_ + std::numbers::phi, 1.0);
      sum_ += weight_ * std::atan(value);  // A limit may be infinite.
    }
  }
  void add(const Vec3& v) { add({v.x, v.y, v.z}); }
  void add(const Pose& X) {
    for (const Vec3& v : {X.R.x, X.R.y, X.R.z, X.p}) add(v);
  }
  double value() const { return sum_; }

 private:
  double weight_ = 0;
  double sum_ = 0;
};

}  // namespace

SceneSignature signature_of(const SceneData& scene) {
  const Model& model = *scene.model;
  std::map<std::string, Checksum> sums;
  const auto sum = [&](const char* what, int instance) -> Checksum& {
    return sums[fmt::format("the {} of '{}'", what, model.instances[instance].name)];
  };
  for (const Body& body : std::span(model.bodies).subspan(1)) {
    sum("pose or joints", body.instance).add(body.X_PJ);
    sum("pose or joints", body.instance).add(body.axis);
    sum("masses", body.instance).add(Pose{body.inertia.tensor, body.inertia.centre});
    sum("masses", body.instance).add({body.inertia.mass});
  }
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    sum("limits", dof.instance).add(Vec3{dof.lower, dof.upper, dof.max_speed});
    sum("stiffness", dof.instance)
        .add({std::log1p(v < model.nv_objects() ? 0 : model.actuator_of(v).stiffness)});
  }
  for (const Geom& geom : model.geoms) {
    const int instance = model.links[geom.link].instance;
    sum("friction", instance).add({geom.friction});
    Checksum& shapes = sum("shapes", instance);
    shapes.add(geom.X_BG);
    shapes.add(geom.shape.half_size);
    if (geom.shape.type != ShapeType::kConvex) continue;
    for (const Vec3& vertex : geom.shape.polytope->vertices) shapes.add(vertex);
  }
  for (int j = 0; j < model.nu() && scene.format > 1; ++j) {
    const Actuator& actuator = model.actuation[j];
    sum("actuators", model.driven(j).instance)
        .add({actuator.commands.lower, actuator.commands.upper, actuator.effort.lower,
              actuator.effort.upper, model.driven(j).max_acceleration});
  }
  sums["gravity"].add(model.dynamics.gravity);
  sums["time_step"].add({model.dynamics.time_step});
  sums["inertia_scale"].add({model.dynamics.inertia_scale});
  sums["contact_margin"].add({model.dynamics.contact_margin});
  SceneSignature signature{scene.fingerprint, model.coordinates};
  for (const auto& [name, checksum] : sums) signature.traits[name] = checksum.value();
  if (scene.format > 1) signature.traits[kFormatTrait] = scene.format;
  return signature;
}

int format_of(const SceneSignature& signature) {
  const auto trait = signature.traits.find(kFormatTrait);
  return trait == signature.traits.end() ? 1
                                         : static_cast<int>(std::clamp(trait->second, 0.0, 1e3));
}

Scene scene_for(const Scene& scene, const Roadmap& roadmap) {
  return in_format(scene, format_of(roadmap.data().signature));
}

void check_unchanged(const SceneSignature& signature, const SceneData& scene,
                     const Source& source) {
  constexpr double kRounding = 1e-9;
  if (const int format = format_of(signature); format != scene.format) {
    throw InputError(
        source,
        fmt::format("the roadmap was made for a scene of format {}, not {}", format, scene.format),
        fmt::format("build it again with 'dexplan roadmap', or write `format: {}` in the scene",
                    format));
  }
  const SceneSignature now = signature_of(scene);
  std::string changes;
  std::map<std::string, double> differences = signature.traits;
  for (const auto& [name, value] : now.traits) differences[name] -= value;
  for (const auto& [name, difference] : differences) {
    if (std::abs(difference) > kRounding) changes += (changes.empty() ? "" : ", ") + name;
  }
  if (signature.coordinates != now.coordinates) changes = "its models or their joints";
  if (changes.empty() && signature.fingerprint != now.fingerprint) changes = "its models";
  if (changes.empty()) return;
  throw InputError(source, "the roadmap was made for a scene that differs in " + changes,
                   "build it again with 'dexplan roadmap', or use the scene as it was");
}

}  // namespace dexplan
