#include "model/placement.h"

#include <algorithm>

#include "geometry/point_distance.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

/// Whether two spheres are at least `margin` apart.
bool apart(const Vec3& offset, double radii, double margin) {
  const double reach = radii + margin;
  return reach <= 0 || squared_norm(offset) >= reach * reach;
}

/// A lower bound on the signed distance of two boxes, from each one's extent along the other's
/// axes.
double box_gap(const Vec3& half_a, const Pose& X_WA, const Vec3& half_b, const Pose& X_WB) {
  const auto absolute = [](const Vec3& v) {
    return Vec3{std::abs(v.x), std::abs(v.y), std::abs(v.z)};
  };
  const auto length = [](const Vec3& gaps) {
    const double widest = std::max(std::max(gaps.x, gaps.y), gaps.z);
    return widest > 0
               ? norm(Vec3{std::max(gaps.x, 0.0), std::max(gaps.y, 0.0), std::max(gaps.z, 0.0)})
               : widest;
  };
  const Mat3 spans{absolute(transpose_times(X_WB.R, X_WA.R.x)),
                   absolute(transpose_times(X_WB.R, X_WA.R.y)),
                   absolute(transpose_times(X_WB.R, X_WA.R.z))};
  return std::max(
      length(absolute(inverse_times(X_WB, X_WA.p)) - half_b - spans * half_a),
      length(absolute(inverse_times(X_WA, X_WB.p)) - half_a - transpose_times(spans, half_b)));
}

/// Room for the pairs of any one cluster pair, within reason.
std::size_t room_for_pairs(const Model& model) {
  constexpr int kAmple = 1024;
  int most = 0;
  for (const ClusterPair& pair : model.cluster_pairs)
    most = std::max(most, pair.last_pair - pair.first_pair);
  return std::min(most, kAmple);
}

}  // namespace

Placement::Placement(const Model& model)
    : model_(&model),
      q_(model.nq()),
      X_WB_(model.bodies.size()),
      X_WG_(model.geoms.size()),
      centres_(model.clusters.size()),
      filter_(model, room_for_pairs(model)) {
  near_.reserve(room_for_pairs(model));
}

void Placement::set(std::span<const double> q) {
  if (q.data() != q_.data()) q_.assign(q.begin(), q.end());
  forward_kinematics(*model_, q, X_WB_);
  for (std::size_t g = 0; g < X_WG_.size(); ++g) {
    const Geom& geom = model_->geoms[g];
    X_WG_[g].p = X_WB_[geom.body] * geom.X_BG.p;
    if (geom.shape.type != ShapeType::kSphere) X_WG_[g].R = X_WB_[geom.body].R * geom.X_BG.R;
  }
  for (std::size_t c = 0; c < centres_.size(); ++c) {
    centres_[c] = X_WB_[model_->clusters[c].body] * model_->clusters[c].centre;
  }
}

template <class Exact>
double Placement::gather(const ClusterPair& clusters, double cutoff, const Exact& exact) const {
  const Model& model = *model_;
  near_.clear();
  const Cluster& second = model.clusters[clusters.b];
  const Pose X_WC{X_WB_[second.body].R, centres_[clusters.b]};
  if (clusters.last_pair - clusters.first_pair > 2) {
    const double gap = cluster_box_gap(clusters);
    if (gap >= cutoff) return gap;
  }
  double rest = kInfinity;
  const auto rules_out = [&](double bound) {
    if (bound >= cutoff) rest = std::min(rest, bound);
    return bound >= cutoff;
  };
  for (const PairRow& row : clusters.rows) {
    const int a = model.pairs[row.first].a;
    const Shape& shape_a = model.geoms[a].shape;
    double row_bound = -kInfinity;
    if (row.last - row.first > 2) {
      row_bound = shape_a.type == ShapeType::kSphere
                      ? from_box(inverse_times(X_WC, X_WG_[a].p), second.half_size).distance -
                            shape_a.radius
                      : box_gap(shape_a.half_size, X_WG_[a], second.half_size, X_WC);
      if (rules_out(row_bound)) continue;
    }
    for (int p = row.first; p < row.last; ++p) {
      const int b = model.pairs[p].b;
      const Shape& shape_b = model.geoms[b].shape;
      const double bound = norm(X_WG_[a].p - X_WG_[b].p) - shape_a.bound - shape_b.bound;
      if (rules_out(bound)) continue;
      if (closed_form(shape_a, shape_b) || closed_form(shape_b, shape_a)) {
        exact(p);
      } else {
        near_.push_back({p, std::max(bound, row_bound)});
      }
    }
  }
  return rest;
}

double Placement::cluster_sphere_gap(const ClusterPair& clusters) const {
  return norm(centres_[clusters.a] - centres_[clusters.b]) - model_->clusters[clusters.a].radius -
         model_->clusters[clusters.b].radius;
}

double Placement::pair_sphere_gap(int pair) const {
  const auto [a, b] = model_->pairs[pair].geoms();
  return norm(X_WG_[a].p - X_WG_[b].p) - model_->geoms[a].shape.bound -
         model_->geoms[b].shape.bound;
}

double Placement::cluster_box_gap(const ClusterPair& clusters) const {
  const Cluster& a = model_->clusters[clusters.a];
  const Cluster& b = model_->clusters[clusters.b];
  return box_gap(a.half_size, {X_WB_[a.body].R, centres_[clusters.a]}, b.half_size,
                 {X_WB_[b.body].R, centres_[clusters.b]});
}

double Placement::pair_box_gap(int pair) const {
  const auto [a, b] = model_->pairs[pair].geoms();
  return box_gap(model_->geoms[a].shape.half_size, X_WG_[a], model_->geoms[b].shape.half_size,
                 X_WG_[b]);
}

void Placement::find_contacts(double margin, std::vector<Contact>& contacts, Points points) const {
  const Model& model = *model_;
  contacts.clear();
  Manifold manifold;
  for (int c = 0; c < std::ssize(model.cluster_pairs); ++c) {
    const ClusterPair& clusters = model.cluster_pairs[c];
    const double radii = model.clusters[clusters.a].radius + model.clusters[clusters.b].radius;
    if (apart(centres_[clusters.a] - centres_[clusters.b], radii, margin)) continue;
    const auto first = std::ssize(contacts);
    gather(clusters, margin, [&](int p) {
      const auto [a, b] = model.pairs[p].geoms();
      if (collide(model.geoms[a].shape, X_WG_[a], model.geoms[b].shape, X_WG_[b], margin,
                  manifold) > 0) {
        contacts.push_back({manifold[0], p, c});
      }
    });
    for (NearPair& near : near_) near.bound = std::max(near.bound, pair_box_gap(near.pair));
    std::erase_if(near_, [&](const NearPair& near) { return near.bound >= margin; });
    if (near_.empty()) continue;
    std::ranges::sort(near_, {}, &NearPair::bound);
    filter_.run(X_WG_, near_, c, margin, points, contacts);
    std::ranges::sort(contacts.begin() + first, contacts.end(), {}, [](const Contact& k) {
      return std::pair{k.pair, k.corner};
    });
  }
}

double Placement::pair_distance(int pair, double cutoff) const {
  const auto [a, b] = model_->pairs[pair].geoms();
  const Shape& shape_a = model_->geoms[a].shape;
  const Shape& shape_b = model_->geoms[b].shape;
  const double bound = pair_sphere_gap(pair);
  const bool spheres = shape_a.type == ShapeType::kSphere && shape_b.type == ShapeType::kSphere;
  if (spheres || bound >= cutoff) return bound;
  return distance(shape_a, X_WG_[a], shape_b, X_WG_[b], cutoff);
}

double Placement::cluster_distance(const ClusterPair& clusters, double cutoff) const {
  const double bound = cluster_sphere_gap(clusters);
  if (bound >= cutoff) return bound;
  double least = kInfinity;
  const auto measure = [&](int p) {
    least = std::min(least, pair_distance(p, std::min(least, cutoff)));
  };
  double rest = gather(clusters, cutoff, measure);
  if (near_.size() > 2)
    std::iter_swap(near_.begin(), std::ranges::min_element(near_, {}, &NearPair::bound));
  for (const NearPair& near : near_) {
    if (near.bound >= least) continue;
    const double gap = pair_box_gap(near.pair);
    if (gap >= cutoff) {
      rest = std::min(rest, gap);
    } else if (gap < least) {
      measure(near.pair);
    }
  }
  return std::min(least, rest);
}

double Placement::cluster_bound(const ClusterPair& clusters, double enough) const {
  const double bound = cluster_sphere_gap(clusters);
  return bound >= enough ? bound : std::max(bound, cluster_box_gap(clusters));
}

double Placement::pair_bound(int pair, double floor, double enough) const {
  const auto [a, b] = model_->pairs[pair].geoms();
  const Shape& shape_a = model_->geoms[a].shape;
  const Shape& shape_b = model_->geoms[b].shape;
  if (closed_form(shape_a, shape_b) || closed_form(shape_b, shape_a))
    return pair_distance(pair, enough);
  const double bound = pair_sphere_gap(pair);
  if (bound >= enough) return bound;
  if (const double gap = pair_box_gap(pair); gap >= enough) return gap;
  return rough_distance({shape_a, X_WG_[a]}, {shape_b, X_WG_[b]}, floor, enough);
}

void Placement::contact_jacobian(const Contact& contact, std::span<Vec3> columns) const {
  std::fill(columns.begin(), columns.end(), Vec3{});
  for (const JointTerm& term : model_->cluster_pairs[contact.cluster_pair].terms) {
    const Body& body = model_->bodies[term.body];
    for (int k = 0; k < joint_size(body); ++k) {
      columns[term.column + k] +=
          term.sign * rate(body) * joint_twist(body, X_WB_[term.body], k, contact.point).linear;
    }
  }
}

}  // namespace dexplan
