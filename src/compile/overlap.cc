#include "compile/overlap.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/random.h"
#include "compile/defaults.h"
#include "dynamics/step.h"
#include "model/kinematics.h"
#include "task/validity.h"

namespace dexplan {
namespace {

constexpr double kTouching = rules::kPenetration;  // [m]

const Link& link_of(const Model& model, int geom) { return model.links[model.geoms[geom].link]; }

std::string pair_name(const Model& model, int pair) {
  const auto [a, b] = model.pairs[pair].geoms();
  return link_of(model, a).name + " and " + link_of(model, b).name;
}

/// [m] For each instance, the most that its start may be moved to settle it.
std::vector<double> settling_limits(const Model& model, bool soft = false) {
  constexpr double kMost = 0.01;  // [m]
  std::vector<double> limits(model.instances.size(), kMost);
  for (int i = 0; i < std::ssize(limits); ++i) {
    if (soft || model.instances[i].role != Role::kObject) continue;
    limits[i] = std::clamp(moving_radius(model, i) / 3, 2 * kTouching, kMost);
  }
  return limits;
}

double pair_limit(const Model& model, int pair, const std::vector<double>& limits) {
  const auto [a, b] = model.pairs[pair].geoms();
  return std::min(limits[link_of(model, a).instance], limits[link_of(model, b).instance]);
}

/// Whether the joints between a contact's bodies keep every point's height along its normal.
bool moves_in_plane(const Placement& placement, const Contact& contact) {
  constexpr double kAligned = 2e-3;  // [rad] Files write a right angle as 1.57.
  const Model& model = placement.model();
  return std::ranges::all_of(
      model.cluster_pairs[contact.cluster_pair].terms, [&](const auto& term) {
        const Body& body = model.bodies[term.body];
        const Vec3 axis = placement.X_WB()[term.body].R * body.axis;
        if (body.joint == JointType::kSlider) return std::abs(dot(axis, contact.normal)) < kAligned;
        return body.joint == JointType::kHinge && norm(cross(axis, contact.normal)) < kAligned;
      });
}

/// The only joint between a contact's bodies, if that is a hinge.
const Body* lone_hinge(const Model& model, const Contact& contact) {
  const std::vector<JointTerm>& terms = model.cluster_pairs[contact.cluster_pair].terms;
  const bool lone = terms.size() == 1 && model.bodies[terms[0].body].joint == JointType::kHinge;
  return lone ? &model.bodies[terms[0].body] : nullptr;
}

/// Whether a pair keeps its distance as a hinge turns, as a wheel on its axle does.
bool spins_in_place(const Placement& placement, std::span<const double> q, const Body& hinge,
                    int pair) {
  Placement turned(placement.model());
  std::vector<double> moved(q.begin(), q.end());
  return std::ranges::all_of(std::array{0.7, 1.9, -2.3}, [&](double angle) {
    moved[hinge.iq] = q[hinge.iq] + angle;
    turned.set(moved);
    return std::abs(turned.pair_distance(pair) - placement.pair_distance(pair)) < kTouching / 100;
  });
}

/// Marks each pair of a contact's two bodies that lies on either side of a plane across its normal.
void mark_across_plane(const Placement& placement, const Contact& contact, double depth,
                       std::vector<bool>& stuck) {
  const Model& model = placement.model();
  const auto reach = [&](int geom, const Vec3& direction) {
    const Pose& X_WG = placement.X_WG()[geom];
    const Vec3 tip = support(model.geoms[geom].shape, transpose_times(X_WG.R, direction));
    return dot(direction, X_WG * tip);
  };
  const int upper = model.geoms[model.pairs[contact.pair].a].body;
  const int lower = model.geoms[model.pairs[contact.pair].b].body;
  for (std::size_t p = 0; p < model.pairs.size(); ++p) {
    auto [a, b] = model.pairs[p].geoms();
    if (model.geoms[a].body != upper) std::swap(a, b);
    if (model.geoms[a].body != upper || model.geoms[b].body != lower) continue;
    if (reach(a, -contact.normal) + reach(b, contact.normal) <= depth) stuck[p] = true;
  }
}

/// Whether two links overlap nearly wherever the joints between them are.
bool always_overlap(const Model& model, std::span<const double> start, const Contact& contact) {
  constexpr int kDraws = 60;
  constexpr int kMostApart = 6;
  const ClusterPair& clusters = model.cluster_pairs[contact.cluster_pair];
  const auto links = [&](int p) {
    return std::pair(&link_of(model, model.pairs[p].a), &link_of(model, model.pairs[p].b));
  };
  Placement placement(model);
  Random random;
  std::vector<double> q(start.begin(), start.end());
  for (int draw = 0, apart = 0; draw < kDraws; ++draw) {
    for (const JointTerm& term : clusters.terms) {
      const Dof& dof = model.dofs[model.bodies[term.body].iv];
      const double span = dof.angular() ? kPi : 1;
      q[dof.iq] = random.uniform(std::max(dof.lower, start[dof.iq] - span),
                                 std::min(dof.upper, start[dof.iq] + span));
    }
    placement.set(q);
    bool overlap = false;
    for (int p = clusters.first_pair; p < clusters.last_pair && !overlap; ++p) {
      overlap = links(p) == links(contact.pair) && placement.pair_distance(p, 0) < 0;
    }
    if (!overlap && ++apart > kMostApart) return false;
  }
  return true;
}

/// The deepest overlap that `counts` accepts.
template <class Counts>
std::optional<Contact> deepest(const Placement& placement, double depth, const Counts& counts) {
  std::vector<Contact> contacts;
  placement.find_contacts(0, contacts);
  std::erase_if(contacts, [&](const Contact& c) { return c.distance >= -depth || !counts(c); });
  if (contacts.empty()) return std::nullopt;
  return std::ranges::min(contacts, {}, &Contact::distance);
}

std::optional<Contact> deepest_at(Placement& placement, std::span<const double> q, double depth) {
  placement.set(q);
  return deepest(placement, depth, [](const Contact&) { return true; });
}

[[noreturn]] void refuse_overlap(const Model& model, const Contact& contact, const Places& places) {
  const auto [a, b] = model.pairs[contact.pair].geoms();
  const int first = std::min(link_of(model, a).instance, link_of(model, b).instance);
  throw InputError(places.empty() ? Source{} : places[first],
                   fmt::format("at the start, {} overlap by {:.1f} mm",
                               pair_name(model, contact.pair), -1e3 * contact.distance),
                   "move them apart; sizes are full lengths, and a shape's origin is its centre");
}

/// Whether any object that can fall is just above something. Warns of those high above.
bool any_hovering(const Placement& placement, const std::vector<double>& limits, Remarks& remarks) {
  const Model& model = placement.model();
  std::vector<Contact> contacts;
  placement.find_contacts(std::ranges::max(limits), contacts);
  std::vector<double> gap(limits.size(), kInfinity);
  for (const Contact& contact : contacts) {
    const int a = link_of(model, model.pairs[contact.pair].a).instance;
    const int b = link_of(model, model.pairs[contact.pair].b).instance;
    const double downward = dot(contact.normal, model.dynamics.gravity);
    for (const auto& [instance, below] : {std::pair{a, downward < 0}, {b, downward > 0}}) {
      if (a == b || (!below && contact.distance > kTouching)) continue;
      gap[instance] = std::min(gap[instance], contact.distance);
    }
  }
  bool hovering = false;
  for (int b = 1; b < std::ssize(model.bodies) && model.role(b) == Role::kObject; ++b) {
    const Body& body = model.bodies[b];
    const Vec3& gravity = model.dynamics.gravity;
    const bool free = body.joint == JointType::kFree;
    const bool slides_down = body.joint == JointType::kSlider &&
                             std::abs(dot(placement.X_WB()[b].R * body.axis, gravity)) > 1e-3;
    const bool can_fall = slides_down || (free && norm(gravity) > 0);
    if (!can_fall || gap[body.instance] <= kTouching) continue;
    hovering = hovering || gap[body.instance] <= limits[body.instance];
    if (gap[body.instance] <= limits[body.instance] || !free) continue;
    remarks.warn(model.instances[body.instance].name +
                 " starts with nothing under it, and will fall");
  }
  return hovering;
}

/// [m] For each instance, the farthest that one of its shapes is from where it was.
std::vector<double> shifts(const Model& model, std::span<const double> from,
                           std::span<const double> to) {
  std::vector<Pose> before(model.bodies.size());
  std::vector<Pose> after(model.bodies.size());
  forward_kinematics(model, from, before);
  forward_kinematics(model, to, after);
  std::vector<double> moved(model.instances.size());
  for (const Geom& geom : model.geoms) {
    if (geom.body == 0) continue;
    double& most = moved[model.bodies[geom.body].instance];
    for (int k = 0; k < 6; ++k) {
      const Vec3 p_B = geom.X_BG * support(geom.shape, (k < 3 ? 1.0 : -1.0) * Mat3{}.col(k % 3));
      most = std::max(most, norm(after[geom.body] * p_B - before[geom.body] * p_B));
    }
  }
  return moved;
}

/// For each instance, whether it is a robot or touches one at q.
std::vector<bool> robots_and_held(Placement& placement, std::span<const double> q) {
  const Model& model = placement.model();
  std::vector<bool> held;
  held.reserve(model.instances.size());
  for (const Instance& instance : model.instances) held.push_back(instance.role == Role::kRobot);
  std::vector<Contact> contacts;
  placement.set(q);
  placement.find_contacts(kTouching, contacts);
  for (const Contact& contact : contacts) {
    const auto [a, b] = model.pairs[contact.pair].geoms();
    if (model.role(model.geoms[a].body) == Role::kRobot) held[link_of(model, b).instance] = true;
    if (model.role(model.geoms[b].body) == Role::kRobot) held[link_of(model, a).instance] = true;
  }
  return held;
}

/// Steps from the start while the robots hold still. Returns where that comes to rest if that is
/// near, or else the first configuration with no overlap. The instances that are `pinned` stay put.
std::optional<std::vector<double>> come_to_rest(const Model& model,
                                                const std::vector<double>& start,
                                                const std::vector<double>& limits,
                                                const std::vector<bool>& pinned = {}) {
  constexpr int kMostSteps = 100;
  constexpr double kStill = 1e-6;  // [m]
  constexpr double kNear = 3;      // As a multiple of the limit.
  Step step(model);
  cone::Solver solver;
  Placement placement(model);
  std::optional<std::vector<double>> first_clear;
  std::vector<double> q = start;
  for (int k = 0; k < kMostSteps; ++k) {
    const bool clear = !deepest_at(placement, q, kTouching / 2);
    if (clear && !first_clear) first_clear = q;
    if (clear && k > 0 && std::ranges::max(shifts(model, step.q(), q)) < kStill) return q;
    step.place(q);
    if (step.solve(std::span(start).last(model.nu()), solver) != StepStatus::kSolved) break;
    step.next(q);
    for (const Dof& dof : model.dofs) {
      if (pinned.empty() || !pinned[dof.instance]) continue;
      std::copy_n(&start[dof.iq], dof.type == DofType::kFreeRotation ? 4 : 1, &q[dof.iq]);
    }
    const std::vector<double> moved = shifts(model, start, q);
    for (std::size_t i = 0; i < moved.size(); ++i) {
      if (!(moved[i] <= kNear * limits[i])) return first_clear;
    }
  }
  return first_clear;
}

/// Parts what overlaps by the least motion. With friction, a shape that is pressed from two sides
/// could leave only by a leap.
std::optional<std::vector<double>> push_apart(Model model, const std::vector<double>& start,
                                              const std::vector<double>& limits) {
  model.dynamics.gravity = {};
  for (GeomPair& pair : model.pairs) pair.friction = 0;
  return come_to_rest(model, start, limits);
}

/// Draws the coordinates of one object that its goal leaves open.
void draw_open_coordinates(const Model& model, const Task& task, int instance, Random& random,
                           std::vector<double>& q) {
  for (int v = 0; v < model.nv_objects(); ++v) {
    const Dof& dof = model.dofs[v];
    if (dof.instance != instance || task.goal.aimed[v]) continue;
    if (dof.type == DofType::kFreeRotation) {
      set_quaternion(q, dof.iq,
                     normalized(Quaternion{random.normal(),
                                           {random.normal(), random.normal(), random.normal()}}));
      continue;
    }
    const double span = dof.angular() ? kPi : 1 + 4 * moving_radius(model, instance);
    q[dof.iq] = random.uniform(std::max(dof.lower, task.start[dof.iq] - span),
                               std::min(dof.upper, task.start[dof.iq] + span));
  }
}

}  // namespace

void remove_stuck_pairs(Model& model, std::span<const double> q, Remarks& remarks) {
  Placement placement(model);
  placement.set(q);
  std::vector<Contact> contacts;
  placement.find_contacts(kTouching, contacts);
  const std::vector<double> limits = settling_limits(model);
  std::vector<bool> stuck(model.pairs.size());
  std::map<std::pair<int, int>, Contact> overlapping;  // By links.
  std::set<std::string> sliding;
  const auto links = [&](int pair) {
    return std::pair{model.geoms[model.pairs[pair].a].link, model.geoms[model.pairs[pair].b].link};
  };
  for (const Contact& contact : contacts) {
    const auto assembly = [&](int l) { return model.instances[model.links[l].instance].assembly; };
    const auto [a, b] = links(contact.pair);
    if (assembly(a) == assembly(b) && contact.distance < -kTouching) {
      Contact& worst = overlapping.try_emplace(std::minmax(a, b), contact).first->second;
      if (contact.distance < worst.distance) worst = contact;
      continue;
    }
    if (stuck[contact.pair]) continue;
    const bool planar = moves_in_plane(placement, contact);
    if (planar)
      mark_across_plane(placement, contact, pair_limit(model, contact.pair, limits), stuck);
    const Body* hinge = lone_hinge(model, contact);
    if (hinge != nullptr && (planar || spins_in_place(placement, q, *hinge, contact.pair))) {
      stuck[contact.pair] = true;
    }
    if (stuck[contact.pair]) sliding.insert(pair_name(model, contact.pair));
  }
  if (overlapping.empty() && sliding.empty()) return;
  std::set<std::pair<int, int>> left_out;
  for (const auto& [key, contact] : overlapping) {
    if (!always_overlap(model, q, contact)) continue;
    left_out.insert(key);
    remarks.notes.push_back(fmt::format(
        "left out contact between {}, which overlap by {:.1f} mm and in nearly every pose",
        pair_name(model, contact.pair), -1e3 * contact.distance));
  }
  for (const std::string& names : sliding) {
    remarks.notes.push_back(fmt::format(
        "left out contact between {}, which touch but which no joint can part or press", names));
  }
  std::vector<GeomPair> kept;
  for (int p = 0; p < std::ssize(model.pairs); ++p) {
    const auto [a, b] = links(p);
    if (stuck[p] || left_out.contains(std::minmax(a, b))) continue;
    kept.push_back(model.pairs[p]);
    if (overlapping.contains(std::minmax(a, b))) kept.back().in_fingerprint = false;
  }
  model.pairs = std::move(kept);
  index_model(model);
}

void settle_start(const Model& model, std::vector<double>& q, const Settling& settling,
                  const Places& places, Remarks& remarks) {
  const std::vector<double> limits = settling_limits(model, settling.soft);
  Placement placement(model);
  const std::optional<Contact> overlap = deepest_at(placement, q, kTouching);
  const auto is_deep = [&](const Contact& c) {
    return -c.distance > pair_limit(model, c.pair, limits);
  };
  const auto refuse = [&](const Contact& contact) {
    const auto assembly = [&](int geom) {
      return model.instances[link_of(model, geom).instance].assembly;
    };
    const GeomPair& pair = model.pairs[contact.pair];
    const bool is_soft_contact = settling.soft && !is_deep(contact);
    if (!is_soft_contact && (!settling.only_to_look_at || assembly(pair.a) != assembly(pair.b)))
      refuse_overlap(model, contact, places);
    remarks.warn(fmt::format("at the start, {} overlap by {:.1f} mm, so no plan can begin there",
                             pair_name(model, contact.pair), -1e3 * contact.distance));
  };
  if (const auto deep = deepest(placement, 0, is_deep)) return refuse(*deep);
  const bool hovering = settling.drop && any_hovering(placement, limits, remarks);
  if (!hovering && !overlap) return;

  std::optional<std::vector<double>> rest;
  if (overlap && settling.soft) rest = push_apart(model, q, limits);
  if (settling.soft && hovering && (rest || !overlap)) {
    // A simulator's positions do not tell how hard a grasp squeezes, so it is taken to hold.
    const std::vector<double> apart = rest.value_or(q);
    rest = come_to_rest(model, apart, limits, robots_and_held(placement, apart)).value_or(apart);
  }
  if (!rest) rest = come_to_rest(model, q, limits);
  if (!rest && overlap) return refuse(*overlap);
  if (settling.soft && rest == q) return;
  if (!rest || *rest == q) return remarks.warn("the objects find no rest near their start");
  // What only sagged or crept stays as it was written.
  const std::vector<double> moved = shifts(model, q, *rest);
  std::vector<double> settled = *rest;
  for (const Dof& dof : model.dofs) {
    const int count = dof.type == DofType::kFreeRotation ? 4 : 1;
    if (moved[dof.instance] < kTouching / 4) std::copy_n(&q[dof.iq], count, &settled[dof.iq]);
  }
  if (deepest_at(placement, settled, kTouching)) settled = *rest;
  const std::vector<double> shift = shifts(model, q, settled);
  for (std::size_t i = 0; i < shift.size(); ++i) {
    if (shift[i] == 0) continue;
    remarks.notes.push_back(fmt::format("settled the start of {}, which moved by {:.1f} mm",
                                        model.instances[i].name, 1e3 * shift[i]));
    if (!settling.soft) remarks.warnings.push_back(remarks.notes.back());
  }
  q = std::move(settled);
}

void check_goal_is_clear(const Model& model, const Task& task, const Places& places) {
  constexpr int kDraws = 100;
  Placement placement(model);
  for (int i = 0; i < std::ssize(model.instances) && model.instances[i].role == Role::kObject;
       ++i) {
    const auto against_world = [&](const Contact& contact) {
      const auto [a, b] = model.pairs[contact.pair].geoms();
      const auto [low, high] = std::minmax(model.geoms[a].body, model.geoms[b].body);
      return low == 0 && model.bodies[high].instance == i;
    };
    // The tolerance may be enough to clear a shallow overlap.
    const double slack = kTouching + task.goal.tolerance.position +
                         task.goal.tolerance.angle * moving_radius(model, i);
    std::vector<double> q = task.goal.q;
    placement.set(q);
    const std::optional<Contact> found = deepest(placement, slack, against_world);
    Random random;
    bool blocked = found.has_value();
    for (int k = 0; k < kDraws && blocked; ++k) {
      draw_open_coordinates(model, task, i, random, q);
      placement.set(q);
      blocked = deepest(placement, slack, against_world).has_value();
    }
    if (!blocked) continue;
    throw InputError(places.empty() ? Source{} : places[i],
                     fmt::format("the goal is inside an obstacle: {} would overlap by {:.1f} mm",
                                 pair_name(model, found->pair), -1e3 * found->distance),
                     "move the goal clear of it");
  }
}

}  // namespace dexplan
