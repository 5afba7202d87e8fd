// Derives the broad phase's clusters and the sparsity of each contact's Jacobian.
#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "geometry/bounds.h"
#include "geometry/polytope.h"
#include "model/kinematics.h"
#include "model/model.h"

namespace dexplan {
namespace {

Cluster enclose(const std::vector<const Geom*>& geoms) {
  Bounds box;
  for (const Geom* geom : geoms) {
    for (int i = 0; i < 3; ++i) {
      const Vec3 axis = transpose(geom->X_BG.R).col(i);
      box.add(geom->X_BG * support(geom->shape, axis));
      box.add(geom->X_BG * support(geom->shape, -axis));
    }
  }
  Cluster cluster{.body = geoms.front()->body,
                  .centre = box.centre(),
                  .half_size = (box.upper - box.lower) / 2};
  for (const Geom* geom : geoms) {
    const Vec3 centre = inverse_times(geom->X_BG, cluster.centre);
    double reach = geom->shape.polytope ? 0 : norm(centre) + geom->shape.bound;
    for (int v = 0; geom->shape.polytope && v < std::ssize(geom->shape.polytope->vertices); ++v) {
      reach = std::max(reach, norm(vertex_of(geom->shape, v) - centre));
    }
    cluster.radius = std::max(cluster.radius, reach);
  }
  return cluster;
}

/// Fills in model.clusters, and returns each geom's.
std::vector<int> make_clusters(Model& model) {
  std::vector<int> cluster_of;
  std::vector<std::vector<const Geom*>> members;
  std::map<std::pair<int, int>, int> known;
  for (const Geom& geom : model.geoms) {
    const auto [entry, fresh] =
        known.try_emplace({geom.body, geom.body == 0 ? geom.link : -1}, members.size());
    if (fresh) members.emplace_back();
    members[entry->second].push_back(&geom);
    cluster_of.push_back(entry->second);
  }
  model.clusters.clear();
  for (const auto& geoms : members) model.clusters.push_back(enclose(geoms));
  return cluster_of;
}

/// Appends the pairs to the model's, in rows.
std::vector<PairRow> add_rows(Model& model, std::vector<GeomPair> pairs) {
  std::ranges::stable_sort(pairs, {}, &GeomPair::a);
  std::vector<PairRow> rows;
  for (const GeomPair& pair : pairs) {
    const int index = static_cast<int>(model.pairs.size());
    if (rows.empty() || model.pairs.back().a != pair.a) rows.push_back({.first = index});
    rows.back().last = index + 1;
    model.pairs.push_back(pair);
  }
  return rows;
}

/// Names each body's chain, an unbranched run of joints, by its topmost body.
std::vector<int> find_chains(const Model& model) {
  std::vector<int> children(model.bodies.size());
  for (const Body& body : model.bodies) {
    if (body.parent >= 0) ++children[body.parent];
  }
  std::vector<int> chain(model.bodies.size());
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    const int parent = model.bodies[b].parent;
    chain[b] = parent > 0 && children[parent] == 1 ? chain[parent] : b;
  }
  return chain;
}

/// [m] From an axis through its body's origin, to a cluster's box.
double farthest_corner(const Cluster& cluster, const Vec3& axis) {
  const Vec3& h = cluster.half_size;
  double farthest = 0;
  for (const Vec3& v : unit_cube()->vertices) {
    const Vec3 corner = cluster.centre + Vec3{v.x * h.x, v.y * h.y, v.z * h.z};
    farthest = std::max(farthest, norm(cross(corner, axis)));
  }
  return farthest;
}

/// The most that a joint is from zero, and that it moves for a unit of its coordinate.
std::pair<double, double> joint_extremes(const Model& model, const Body& body) {
  // An unlimited joint is taken to stay within this many metres or radians of its origin.
  constexpr double kLongestTravel = 10;
  const Coupling& coupling = body.coupling;
  const Dof& dof = model.dofs[body.iv];
  if (coupling.is_linear()) {
    const double travel = std::min(std::max(-dof.lower, dof.upper), kLongestTravel);
    const double gain = std::abs(coupling.multiplier);
    return {gain * travel + std::abs(coupling.offset), gain};
  }
  constexpr int kSamples = 64;
  constexpr double kBetweenSamples = 1.05;
  double farthest = 0;
  double gain = 0;
  for (int k = 0; k <= kSamples; ++k) {
    const double x = std::lerp(std::max(dof.lower, -kLongestTravel),
                               std::min(dof.upper, kLongestTravel), 1.0 * k / kSamples);
    farthest = std::max(farthest, kBetweenSamples * std::abs(coupling.position(x)));
    gain = std::max(gain, kBetweenSamples * std::abs(coupling.rate(x)));
  }
  return {farthest, gain};
}

/// Every joint above a cluster, nearest first, with the most that it can move the cluster.
std::vector<JointTerm> joints_above(const Model& model, const Cluster& cluster) {
  std::vector<JointTerm> terms;
  double reach = norm(cluster.centre) + cluster.radius;
  // However the joints below are set, the cluster stays within a ball, in the frame of the body.
  Vec3 centre = cluster.centre;
  double radius = cluster.radius;
  for (int b = cluster.body; b > 0; b = model.bodies[b].parent) {
    const Body& body = model.bodies[b];
    const bool slides = body.joint == JointType::kSlider;
    const Vec3 on_axis = dot(centre, body.axis) * body.axis;
    double swing = body.joint == JointType::kHinge ? norm(centre - on_axis) + radius : reach;
    if (b == cluster.body && body.joint == JointType::kHinge)
      swing = std::min(swing, farthest_corner(cluster, body.axis));
    const auto [farthest, gain] = joint_extremes(model, body);
    terms.push_back(
        {.body = b, .gain = gain, .lever = slides ? 1 : reach, .swing = slides ? 1 : swing});
    radius += norm(centre - on_axis);
    centre = body.X_PJ * on_axis;
    reach += norm(body.X_PJ.p);
    if (slides) {
      reach += farthest;
      radius += farthest;
    }
  }
  return terms;
}

std::vector<JointTerm> relative_joints(const Model& model, int cluster_a, int cluster_b) {
  std::vector<JointTerm> terms = joints_above(model, model.clusters[cluster_a]);
  std::vector<JointTerm> others = joints_above(model, model.clusters[cluster_b]);
  while (!terms.empty() && !others.empty() && terms.back().body == others.back().body) {
    terms.pop_back();
    others.pop_back();
  }
  for (JointTerm term : others) {
    term.sign = -term.sign;
    terms.push_back(term);
  }
  return terms;
}

/// Gives the cluster pairs from `first` on one new group.
void close_group(Model& model, std::size_t first) {
  const std::span pairs = std::span(model.cluster_pairs).subspan(first);
  std::set<int> columns;
  for (const ClusterPair& pair : pairs) {
    for (const JointTerm& term : pair.terms) {
      const Body& body = model.bodies[term.body];
      for (int k = 0; k < joint_size(body); ++k) columns.insert(body.iv + k);
    }
  }
  for (ClusterPair& pair : pairs) {
    pair.group = static_cast<int>(model.groups.size());
    for (JointTerm& term : pair.terms) {
      const auto place = columns.find(model.bodies[term.body].iv);
      term.column = static_cast<int>(std::distance(columns.begin(), place));
    }
  }
  model.groups.emplace_back(columns.begin(), columns.end());
}

void find_levers(Model& model) {
  model.levers.assign(model.nv(), 0);
  for (const Cluster& cluster : model.clusters) {
    for (const JointTerm& term : joints_above(model, cluster)) {
      const Body& body = model.bodies[term.body];
      for (int v = body.iv; v < body.iv + joint_size(body); ++v) {
        const double lever = model.dofs[v].angular() ? term.lever : 1;
        model.levers[v] = std::max(model.levers[v], term.gain * lever);
      }
    }
  }
  // A joint that moves no shape still needs a scale.
  std::replace(model.levers.begin(), model.levers.end(), 0.0, 1.0);
}

void find_undriven(Model& model) {
  model.undriven_bodies.clear();
  model.resisting_bodies.clear();
  for (int b = 1; b < std::ssize(model.bodies); ++b) {
    const Body& body = model.bodies[b];
    const bool undriven = body.iv < model.nv_objects();
    if (undriven || std::ranges::binary_search(model.undriven_bodies, body.parent))
      model.undriven_bodies.push_back(b);
    if (undriven && body.forces.stiffness + body.forces.friction > 0)
      model.resisting_bodies.push_back(b);
  }
}

}  // namespace

void index_model(Model& model) {
  const std::vector<int> cluster_of = make_clusters(model);
  const std::vector<int> chain = find_chains(model);
  using Key = std::pair<int, int>;
  std::map<Key, std::map<Key, std::vector<GeomPair>>> by_chains;
  for (GeomPair pair : model.pairs) {
    if (cluster_of[pair.a] > cluster_of[pair.b]) std::swap(pair.a, pair.b);
    const Key chains =
        std::minmax(chain[model.geoms[pair.a].body], chain[model.geoms[pair.b].body]);
    by_chains[chains][{cluster_of[pair.a], cluster_of[pair.b]}].push_back(pair);
  }
  model.pairs.clear();
  model.cluster_pairs.clear();
  model.groups.clear();
  for (const auto& [chains, by_clusters] : by_chains) {
    const std::size_t first = model.cluster_pairs.size();
    for (const auto& [clusters, pairs] : by_clusters) {
      const std::vector<PairRow> rows = add_rows(model, pairs);
      model.cluster_pairs.push_back(
          {.a = clusters.first,
           .b = clusters.second,
           .first_pair = rows.front().first,
           .last_pair = rows.back().last,
           .rows = rows,
           .terms = relative_joints(model, clusters.first, clusters.second)});
    }
    close_group(model, first);
  }
  find_levers(model);
  find_undriven(model);
}

}  // namespace dexplan
