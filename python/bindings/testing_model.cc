// The model's part of dexplan._core._testing.
#include "arrays.h"
#include "base/spans.h"
#include "layout.h"
#include "model/effort.h"
#include "model/kinematics.h"
#include "model/placement.h"
#include "task/scene_data.h"

namespace dexplan::python {
namespace {

Eigen::Vector3d to_eigen(const Vec3& v) { return {v[0], v[1], v[2]}; }

Placement placed(const Scene& scene, const Values& values) {
  const Vector q = to_configuration(scene, values);
  Placement placement(*scene.data().model);
  placement.set(as_span(q));
  return placement;
}

std::map<std::string, Matrix> link_poses(const Scene& scene, const Values& q) {
  const Placement placement = placed(scene, q);
  std::map<std::string, Matrix> X_WL;
  for (const Link& link : placement.model().links) {
    X_WL[link.name] = to_matrix4(placement.X_WB()[link.body] * link.X_BL);
  }
  return X_WL;
}

nb::tuple mass_and_weight(const Scene& scene, const Values& q) {
  const Placement placement = placed(scene, q);
  const int n = placement.model().nv_objects();
  Matrix M(n, n);
  Vector weight(n);
  object_dynamics(placement.model(), placement.q(), placement.X_WB(), M.data(), n, as_span(weight));
  return nb::make_tuple(M, weight);
}

Vector efforts_to_hold(const Scene& scene, const Values& q) {
  const Placement placement = placed(scene, q);
  Vector efforts(placement.model().nu());
  holding_efforts(placement.model(), placement.q(), placement.X_WB(), as_span(efforts));
  return efforts;
}

/// A geom as its link's name and its place among that link's geoms.
nb::tuple geom_key(const Model& model, int geom) {
  const int link = model.geoms[geom].link;
  return nb::make_tuple(model.links[link].name,
                        std::ranges::count(std::span(model.geoms).first(geom), link, &Geom::link));
}

nb::list real_links(const Scene& scene) {
  const Model& model = *scene.data().model;
  nb::list result;
  for (const Link& link : model.links) {
    const std::string& owner = model.instances[link.instance].name;
    if (!link.made_up) result.append(nb::make_tuple(owner, link.name.substr(owner.size() + 1)));
  }
  return result;
}

nb::list touching_pairs(const Scene& scene) {
  const Model& model = *scene.data().model;
  nb::list result;
  for (int p = 0; p < std::ssize(model.pairs); ++p) {
    result.append(nb::make_tuple(geom_key(model, model.pairs[p].a),
                                 geom_key(model, model.pairs[p].b), pair_friction(model, p)));
  }
  return result;
}

nb::list contact_geometry(const Scene& scene, const Values& q, double margin) {
  const Placement placement = placed(scene, q);
  const Model& model = placement.model();
  std::vector<Contact> contacts;
  placement.find_contacts(margin, contacts);
  nb::list result;
  for (const Contact& contact : contacts) {
    const std::vector<int>& group = model.groups[model.cluster_pairs[contact.cluster_pair].group];
    std::vector<Vec3> columns(group.size());
    placement.contact_jacobian(contact, columns);
    Matrix jacobian = Matrix::Zero(3, model.nv());
    for (std::size_t i = 0; i < group.size(); ++i) jacobian.col(group[i]) = to_eigen(columns[i]);
    const GeomPair& pair = model.pairs[contact.pair];
    result.append(nb::make_tuple(geom_key(model, pair.a), geom_key(model, pair.b), contact.distance,
                                 to_eigen(contact.point), to_eigen(contact.normal), jacobian));
  }
  return result;
}

}  // namespace

void bind_model_testing(nb::module_& testing) {
  testing.def("link_poses", &link_poses, "The 4 x 4 pose of each link in the world, by name.");
  testing.def("mass_and_weight", &mass_and_weight, "The objects' mass matrix and their weights.");
  testing.def("real_links", &real_links, "(model, link) of each link that a file has.");
  testing.def("holding_efforts", &efforts_to_hold, "With which the actuators bear the robots.");
  testing.def("pairs", &touching_pairs, "(a, b, friction) of each pair that can touch.");
  testing.def("contacts", &contact_geometry,
              "(a, b, distance, point, normal, Jacobian) of each contact within a margin.");
}

}  // namespace dexplan::python
