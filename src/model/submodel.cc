#include "model/submodel.h"

#include <algorithm>

#include "model/kinematics.h"

namespace dexplan {

bool is_below(const Model& model, int body, int top) {
  while (body > top) body = model.bodies[body].parent;
  return body == top;
}

/// Overwrites `places` with the new index of each body, or -1 for one that is welded.
void Submodel::take_joints(const Model& whole, const ObjectSelection& selection,
                           std::vector<int>& places) {
  const auto stays = [&](int instance) {
    return whole.instances[instance].role != Role::kObject ||
           std::ranges::count(selection.moving, instance) > 0;
  };
  std::vector<int> dof_places(whole.nv());
  for (int v = 0, shift = 0; v < whole.nv(); ++v) {
    Dof dof = whole.dofs[v];
    const bool turns = dof.type == DofType::kFreeRotation;
    const int entries = !turns ? 1 : (v == whole.bodies[dof.body].iv + 3 ? 4 : 0);
    if (!stays(dof.instance)) {
      shift += entries;
      continue;
    }
    for (int i = dof.iq; i < dof.iq + entries; ++i) {
      coordinates_.push_back(i);
      model_.coordinates.push_back(whole.coordinates[i]);
    }
    dof.iq -= shift;
    dof_places[v] = model_.nv();
    displacements_.push_back(v);
    model_.dofs.push_back(dof);
    model_.displacements.push_back(whole.displacements[v]);
  }
  places.assign(whole.bodies.size(), -1);
  for (int b = 0; b < std::ssize(places); ++b) {
    if (b > 0 && !stays(whole.bodies[b].instance)) continue;
    places[b] = static_cast<int>(model_.bodies.size());
    Body& body = model_.bodies.emplace_back(whole.bodies[b]);
    if (b == 0) continue;
    body.parent = places[body.parent];
    body.iv = dof_places[body.iv];
    body.iq = model_.dofs[body.iv].iq;
  }
  for (Dof& dof : model_.dofs) dof.body = places[dof.body];
}

Submodel::Submodel(const Model& whole, std::span<const double> q, const ObjectSelection& selection)
    : model_{.instances = whole.instances,
             .geoms = whole.geoms,
             .actuation = whole.actuation,
             .dynamics = whole.dynamics,
             .commands = whole.commands},
      whole_q_(q.begin(), q.end()) {
  std::vector<int> places;
  take_joints(whole, selection, places);
  std::vector<Pose> X_WB(whole.bodies.size());
  forward_kinematics(whole, q, X_WB);
  const int carrier = selection.carried < 0 ? 0 : whole.links[selection.carrier_link].body;
  const auto is_carried = [&](int body) {
    return body > 0 && whole.bodies[body].instance == selection.carried;
  };
  const auto move = [&](int& body, Pose& X_BF) {
    const int host = places[body] >= 0 ? body : (is_carried(body) ? carrier : 0);
    if (host != body) X_BF = inverse(X_WB[host]) * X_WB[body] * X_BF;
    body = places[host];
  };
  for (const Link& link : whole.links) {
    Link& copy = model_.links.emplace_back(Link{link.name, link.instance, link.body, link.X_BL});
    move(copy.body, copy.X_BL);
    if (!is_carried(link.body)) continue;
    Inertia& sum = model_.bodies[copy.body].inertia;
    sum = sum + copy.X_BL * link.inertia;
  }
  for (Geom& geom : model_.geoms) move(geom.body, geom.X_BG);

  const auto is_absent = [&](int body) {
    return std::ranges::count(selection.absent, whole.bodies[body].instance) > 0 ||
           (selection.without_robots && whole.role(body) == Role::kRobot);
  };
  const auto is_held_by = [&](int object, int link) {
    return is_carried(object) && is_below(whole, link, carrier);
  };
  for (const GeomPair& pair : whole.pairs) {
    const int a = whole.geoms[pair.a].body;
    const int b = whole.geoms[pair.b].body;
    if (model_.geoms[pair.a].body == model_.geoms[pair.b].body) continue;
    if (!is_absent(a) && !is_absent(b) && !is_held_by(a, b) && !is_held_by(b, a))
      model_.pairs.push_back(pair);
  }
  index_model(model_);
}

std::vector<double> Submodel::narrow(std::span<const double> whole) const {
  std::vector<double> q(coordinates_.size());
  std::ranges::transform(coordinates_, q.begin(), [&](int i) { return whole[i]; });
  return q;
}

std::vector<double> Submodel::widen(std::span<const double> q) const {
  std::vector<double> whole = whole_q_;
  for (std::size_t i = 0; i < q.size(); ++i) whole[coordinates_[i]] = q[i];
  return whole;
}

}  // namespace dexplan
