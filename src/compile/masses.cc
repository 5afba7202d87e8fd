// The mass properties that a scene overrides, and those that an object's file lacks.
#include <fmt/core.h>

#include <algorithm>

#include "compile/builder.h"

namespace dexplan {
namespace {

constexpr double kAssumedDensity = 500;  // [kg/m^3] About that of wood.

double trace(const Mat3& m) { return m.x.x + m.y.y + m.z.z; }

bool is_positive_definite(const Mat3& m) {
  return m.x.x > 0 && m.x.x * m.y.y > m.x.y * m.y.x && dot(cross(m.x, m.y), m.z) > 0;
}

/// Whether a rigid body can have this tensor, if its shapes lie within `reach` of its centre.
bool is_possible(const Inertia& inertia, double reach) {
  constexpr double kRounding = 0.02;  // Files keep few digits, and a thin plate is at the bound.
  constexpr double kUnseen = 3;       // The collision shapes may cover only part of the body.
  const double half = trace(inertia.tensor) / 2;  // The integral of r^2 dm.
  const Mat3 slack = (1 + kRounding) * half * Mat3{} + -1.0 * inertia.tensor;
  return is_positive_definite((1 / half) * inertia.tensor) && half > 0 &&
         is_positive_definite((1 / half) * slack) &&
         half <= inertia.mass * std::pow(kUnseen * reach, 2);
}

/// The links of one model that move as one body.
class Lump {
 public:
  Lump(Model& model, int instance, int body, std::span<const LinkSpec* const> specs)
      : model_(&model), body_(body), specs_(specs) {
    for (int l = 0; l < std::ssize(model.links); ++l) {
      if (model.links[l].instance == instance && model.links[l].body == body) links_.push_back(l);
    }
  }

  int body() const { return body_; }
  Link& first_link() const {
    const auto real =
        std::ranges::find_if(links_, [&](int l) { return !model_->links[l].made_up; });
    return model_->links[real == links_.end() ? links_.front() : *real];
  }

  /// In the body's frame.
  Inertia total() const {
    Inertia sum;
    for (const int l : links_) sum = sum + model_->links[l].X_BL * model_->links[l].inertia;
    return sum;
  }

  /// Of its shapes at the assumed density, in the body's frame; of a small bead if it has none.
  Inertia estimate() const {
    Inertia sum;
    for (const int l : links_) {
      for (const CollisionSpec& collision : specs_[l]->collisions) {
        const GeometrySpec& g = collision.geometry;
        if (g.plane) continue;
        sum = sum +
              (model_->links[l].X_BL * g.X_LG) * (g.mesh ? solid_inertia(*g.mesh, kAssumedDensity)
                                                         : solid_inertia(g.shape, kAssumedDensity));
      }
    }
    constexpr double kBead = 0.01;  // [m]
    if (sum.mass > 1e-12 && is_possible(sum, kInfinity)) return sum;
    return solid_inertia(make_sphere(kBead), kAssumedDensity);
  }

  /// How far its shapes reach from a point; infinite if it has none.
  double reach(const Vec3& p_B) const {
    double farthest = 0;
    for (const Geom& geom : model_->geoms) {
      if (geom.body != body_) continue;
      farthest = std::max(farthest, norm(geom.X_BG.p - p_B) + geom.shape.bound);
    }
    return farthest > 0 ? farthest : kInfinity;
  }

  /// Puts all of its mass on its first link.
  void set(const Inertia& inertia_B) const {
    for (const int l : links_) model_->links[l].inertia = {};
    first_link().inertia = inverse(first_link().X_BL) * inertia_B;
  }

  void scale(double factor) const {
    for (const int l : links_) model_->links[l].inertia = scaled(model_->links[l].inertia, factor);
  }

 private:
  Model* model_;
  int body_;
  std::span<const LinkSpec* const> specs_;
  std::vector<int> links_;
};

std::vector<Lump> lumps_of(Model& model, int instance, std::span<const LinkSpec* const> specs) {
  std::set<int> bodies;
  for (const Link& link : model.links) {
    if (link.instance == instance && !link.made_up) bodies.insert(link.body);
  }
  std::vector<Lump> lumps;
  lumps.reserve(bodies.size());
  for (const int body : bodies) lumps.emplace_back(model, instance, body, specs);
  return lumps;
}

/// Gives a mass to each body that has none on it or below it. Returns those bodies' first links.
Names fill_massless(const Model& model, const std::vector<Lump>& lumps) {
  std::vector<bool> loaded(model.bodies.size());
  for (const Lump& lump : lumps) {
    for (int b = lump.body(); b >= 0 && lump.total().mass > 0; b = model.bodies[b].parent) {
      loaded[b] = true;
    }
  }
  Names filled;
  for (const Lump& lump : lumps) {
    if (loaded[lump.body()] || (lump.body() == 0 && lumps.size() > 1)) continue;
    lump.set(lump.estimate());
    filled.push_back(lump.first_link().name);
  }
  return filled;
}

double total_mass(const std::vector<Lump>& lumps) {
  double mass = 0;
  for (const Lump& lump : lumps) mass += lump.total().mass;
  return mass;
}

void set_moments(const Given<Vec3>& moments, const std::vector<Lump>& lumps) {
  if (lumps.size() != 1) {
    throw InputError(moments.source, "'inertia' applies only to a model of one rigid body",
                     "remove it, and set each link's in the model file");
  }
  const Mat3& R_BL = lumps[0].first_link().X_BL.R;
  Inertia inertia = lumps[0].total();
  inertia.tensor = R_BL * Mat3::diagonal(moments.value) * transpose(R_BL);

  lumps[0].set(inertia);
}

void repair_tensor(const Lump& lump, Remarks& remarks) {
  const Inertia given = lump.total();
  if (lump.body() == 0 || given.mass == 0 || is_possible(given, lump.reach(given.centre))) return;
  const Inertia solid = lump.estimate();
  // A file with no tensor seldom has a true centre of mass either.
  const bool placed = trace(given.tensor) > 0 || norm(given.centre - lump.first_link().X_BL.p) > 0;
  lump.set(
      {given.mass, placed ? given.centre : solid.centre, (given.mass / solid.mass) * solid.tensor});
  remarks.notes.push_back(
      fmt::format("estimated the inertia of {} from its shapes, as the one given is {}",
                  lump.first_link().name, trace(given.tensor) == 0 ? "zero" : "impossible"));
}

}  // namespace

void complete_masses(Model& model, int instance, const Entry& entry,
                     std::span<const LinkSpec* const> specs, Remarks& remarks) {
  const std::optional<double>& mass = entry.spec->mass;
  const std::optional<Given<Vec3>>& moments = entry.spec->inertia;
  for (Link& link : model.links) {
    if (link.instance != instance || link.inertia.mass >= 0) continue;
    link.inertia = {};
    remarks.notes.push_back(fmt::format("ignored the negative mass of {}", link.name));
  }
  const std::vector<Lump> lumps = lumps_of(model, instance, specs);
  const bool object = entry.spec->role == Role::kObject;
  const bool weighed = mass && *mass > 0;
  if (mass && !weighed) {
    for (const Lump& lump : lumps) lump.set({});
  }
  const Names filled = object || weighed ? fill_massless(model, lumps) : Names{};
  if (const double before = total_mass(lumps); weighed && before > 0) {
    for (const Lump& lump : lumps) lump.scale(*mass / before);
  }
  if (object && !filled.empty() && !weighed) {
    remarks.notes.push_back(
        fmt::format("estimated the mass and inertia of {} from its shapes at {} kg/m^3: {} weighs "
                    "{:.3g} kg",
                    join(filled), kAssumedDensity, entry.spec->name, total_mass(lumps)));
  } else if (object && !filled.empty() && !moments) {
    remarks.notes.push_back(
        fmt::format("estimated the inertia of {} from its shapes", join(filled)));
  }
  if (moments) set_moments(*moments, lumps);
  for (const Lump& lump : lumps) {
    if (object) repair_tensor(lump, remarks);
    Inertia& sum = model.bodies[lump.body()].inertia;
    sum = sum + lump.total();
  }
  for (std::size_t l = 0; l < model.links.size() && !object; ++l) {
    const Link& link = model.links[l];
    if (link.instance != instance || specs[l]->compensation <= 0) continue;
    Inertia& sum = model.bodies[link.body].compensated;
    sum = sum + link.X_BL * scaled(link.inertia, specs[l]->compensation);
  }
}

}  // namespace dexplan
