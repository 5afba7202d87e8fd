// A model at one configuration: where its shapes are, and which of them touch.
#pragma once

#include <span>
#include <vector>

#include "model/contact.h"
#include "model/contact_filter.h"
#include "model/model.h"

namespace dexplan {

/// The Coulomb coefficient between two geoms: the harmonic mean of theirs, or as MuJoCo finds it.
inline double pair_friction(const Model& model, int pair) {
  if (model.pairs[pair].friction >= 0) return model.pairs[pair].friction;
  const Geom& a = model.geoms[model.pairs[pair].a];
  const Geom& b = model.geoms[model.pairs[pair].b];
  if (!a.mujoco || !b.mujoco) {
    return a.friction + b.friction > 0 ? 2 * a.friction * b.friction / (a.friction + b.friction)
                                       : 0;
  }
  if (a.mujoco->priority == b.mujoco->priority) {
    return a.mujoco->frictionless && b.mujoco->frictionless ? 0 : std::max(a.friction, b.friction);
  }
  const Geom& chief = a.mujoco->priority > b.mujoco->priority ? a : b;
  return chief.mujoco->frictionless ? 0 : chief.friction;
}

/// Whether a robot meets an object here.
inline bool is_grasp_contact(const Model& model, const ClusterPair& pair) {
  return involves(model, pair, Role::kRobot) && involves(model, pair, Role::kObject);
}
inline bool is_grasp_contact(const Model& model, const Contact& contact) {
  return is_grasp_contact(model, model.cluster_pairs[contact.cluster_pair]);
}

/// Whether an object meets its surroundings or another object here.
inline bool is_support(const Model& model, const Contact& contact) {
  return !involves(model, model.cluster_pairs[contact.cluster_pair], Role::kRobot);
}

/// 1 if a contact's geom a is an object's, and otherwise -1.
inline double object_side(const Model& model, const Contact& contact) {
  return model.role(model.geoms[model.pairs[contact.pair].a].body) == Role::kObject ? 1 : -1;
}

/// Scratch for one thread. The model must outlive it.
class Placement {
 public:
  explicit Placement(const Model& model);

  /// Moves every body and shape to configuration q.
  void set(std::span<const double> q);

  const Model& model() const { return *model_; }
  std::span<const double> q() const { return q_; }
  /// How far a body's joint moves for a unit of its coordinate.
  double rate(const Body& body) const { return body.coupling.rate(q_[body.iq]); }
  std::span<const Pose> X_WB() const { return X_WB_; }
  std::span<const Pose> X_WG() const { return X_WG_; }

  /// Replaces `contacts` with those nearer than `margin`, in order of pair. Redundant ones are
  /// left out, but never the nearest of two clusters, nor one between a sphere and a primitive.
  /// Points::kNearest also leaves out those that only guard against a tilt.
  void find_contacts(double margin, std::vector<Contact>& contacts,
                     Points points = Points::kAll) const;

  /// The signed distance of a pair of geoms, or a lower bound on it once that reaches `cutoff`.
  double pair_distance(int pair, double cutoff = kInfinity) const;
  /// Likewise, the least over the geoms of a pair of clusters.
  double cluster_distance(const ClusterPair& clusters, double cutoff = kInfinity) const;

  /// Lower bounds on those distances, for a sweep. The clusters' comes from their boxes. The pair's
  /// is exact up to `floor`, and stops improving once it is `enough` or near the truth.
  double cluster_bound(const ClusterPair& clusters, double enough) const;
  double pair_bound(int pair, double floor, double enough) const;

  /// Overwrites one vector for each column of the contact's group: the motion of a's point
  /// relative to b's, in world axes, per unit of that displacement.
  void contact_jacobian(const Contact& contact, std::span<Vec3> columns) const;

 private:
  /// Calls exact(pair) for each pair with a closed form that may be nearer than `cutoff`, and lists
  /// the other such pairs in `near_`, with rough bounds. Returns a lower bound on all the rest.
  template <class Exact>
  double gather(const ClusterPair& clusters, double cutoff, const Exact& exact) const;

  /// Lower bounds on a distance, from the spheres or the boxes around two clusters or two geoms.
  double cluster_sphere_gap(const ClusterPair& clusters) const;
  double pair_sphere_gap(int pair) const;
  double cluster_box_gap(const ClusterPair& clusters) const;
  double pair_box_gap(int pair) const;

  const Model* model_;
  std::vector<double> q_;
  std::vector<Pose> X_WB_;
  std::vector<Pose> X_WG_;     ///< A sphere's rotation is left as the identity.
  std::vector<Vec3> centres_;  ///< Of the clusters, in the world.
  mutable std::vector<NearPair> near_;
  mutable ContactFilter filter_;
};

}  // namespace dexplan
