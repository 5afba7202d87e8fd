#include "compile/fingerprint.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace dexplan {
namespace {

/// FNV-1a, over numbers rounded so that another machine's last digits do not matter.
class Digest {
 public:
  void add(std::string_view bytes) {
    for (const char byte : bytes) mix(static_cast<unsigned char>(byte));
    mix(0);
  }
  void add(std::initializer_list<double> values) {
    constexpr double kGrid = 0x1p30;
    for (const double value : values) {
      mix(std::bit_cast<std::uint32_t>(
          static_cast<float>(std::round(value * kGrid) / kGrid + 0.0)));
    }
  }
  void add(const Vec3& v) { add({v.x, v.y, v.z}); }
  void add(const Pose& X) {
    for (const Vec3& column : {X.R.x, X.R.y, X.R.z, X.p}) add(column);
  }
  std::string text() const { return fmt::format("{:016x}", state_); }

 private:
  void mix(std::uint32_t word) { state_ = (state_ ^ word) * 0x100000001b3; }

  std::uint64_t state_ = 0xcbf29ce484222325;
};

void add_format_2(const Model& model, Digest& digest) {
  for (const Body& body : model.bodies) {
    digest.add({body.coupling.curvature(body.coupling.centre), body.forces.stiffness,
                body.forces.rest, body.forces.friction, body.compensated.mass});
  }
  for (const Dof& dof : model.dofs) digest.add({dof.max_acceleration});
  for (const auto& [stiffness, commands, effort] : model.actuation.actuators) {
    digest.add({commands.lower, commands.upper, effort.lower, effort.upper});
  }
  for (const Geom& geom : model.geoms) {
    if (geom.mujoco)
      digest.add({1.0 * geom.mujoco->priority, geom.mujoco->frictionless ? 1.0 : 0.0});
  }
  double given = 0;
  for (const GeomPair& pair : model.pairs) given += std::max(pair.friction, 0.0);
  digest.add({given, static_cast<double>(model.pairs.size())});
}

}  // namespace

std::string fingerprint_of(const Model& model, int format) {
  Digest digest;
  for (const std::string& name : model.coordinates) digest.add(name);
  for (const Body& body : model.bodies) {
    digest.add(
        {1.0 * body.parent, body.coupling.multiplier, body.coupling.offset, body.inertia.mass});
    digest.add(body.X_PJ);
    digest.add(body.axis);
    digest.add(Pose{body.inertia.tensor, body.inertia.centre});
  }
  for (int v = 0; v < model.nv(); ++v) {
    const Dof& dof = model.dofs[v];
    digest.add({dof.angular() ? 1.0 : 0.0, dof.lower, dof.upper, dof.max_speed,
                v < model.nv_objects() ? 0 : model.actuator_of(v).stiffness});
  }
  for (const Geom& geom : model.geoms) {
    digest.add({1.0 * geom.body, 1.0 * static_cast<int>(geom.shape.type), geom.shape.bound,
                geom.friction});
    digest.add(geom.shape.half_size);
    digest.add(geom.X_BG);
  }
  const Dynamics& dynamics = model.dynamics;
  digest.add(dynamics.gravity);
  digest.add(
      {dynamics.time_step, dynamics.inertia_scale, dynamics.contact_margin,
       static_cast<double>(std::ranges::count(model.pairs, true, &GeomPair::in_fingerprint))});
  if (format > 1) add_format_2(model, digest);
  return digest.text();
}

}  // namespace dexplan
