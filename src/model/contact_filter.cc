#include "model/contact_filter.h"

#include <algorithm>

#include "geometry/manifold.h"

namespace dexplan {
namespace {

constexpr double kTilt = 0.35;  // [rad] The largest turn in one step to guard against.
constexpr double kLip =
    5e-4;  // [m] A piece that stands this proud of its neighbour is level with it.

/// [m] How far a contact that is left out may sink, when the nearest is at this distance.
double allowed_sink(double distance) { return 2e-4 + 0.25 * std::max(distance, 0.0); }

/// Beyond this share of the margin, a step is unlikely to close the gap and tilt as well. A falling
/// object can cross the whole margin, whereas a robot's links seldom close on anything but objects.
double far_share(const Model& model, const ClusterPair& pair) {
  if (!involves(model, pair, Role::kRobot)) return 1;
  return involves(model, pair, Role::kObject) ? 0.5 : 0.2;
}

}  // namespace

ContactFilter::ContactFilter(const Model& model, std::size_t most_pairs) : model_(&model) {
  measured_.reserve(most_pairs);
  found_.reserve(most_pairs * kMaxPairContacts);
}

std::array<Placed, 2> ContactFilter::shapes(int pair) const {
  const auto [a, b] = model_->pairs[pair].geoms();
  return {Placed{model_->geoms[a].shape, X_WG_[a]}, Placed{model_->geoms[b].shape, X_WG_[b]}};
}

/// Whether no tilt about a lead's nearest point could close a pair's gap by more than is allowed.
bool ContactFilter::out_of_reach(int pair, double gap, const Proximity& lead) const {
  if (lead.distance > far_) return true;
  double arm = kInfinity;
  for (const Placed& placed : shapes(pair)) {
    const double core = placed.shape.bound - rounding(placed.shape);
    arm = std::min(arm, norm(cross(placed.X.p - lead.witness, lead.normal)) + core);
  }
  return gap - lead.distance >= kTilt * arm - allowed_sink(lead.distance);
}

/// Whether a nearer pair stands in for this one. That takes both of its shapes to lie behind the
/// lead's two planes, so that no translation brings them together first.
bool ContactFilter::shielded(const Measured& measured, const Proximity& lead) const {
  constexpr double kSideways = 0.7;  // Cosine.
  const Proximity& own = measured.proximity;
  if (dot(own.normal, lead.normal) > kSideways && !out_of_reach(measured.pair, own.distance, lead))
    return false;
  const auto [a, b] = shapes(measured.pair);
  return gap_along(a, b, lead.normal) >= lead.distance - kLip;
}

/// Fills in `measured_`, nearest first, skipping pairs that the nearest so far plainly stands in
/// for.
void ContactFilter::measure(std::span<const NearPair> pairs, double margin) {
  measured_.clear();
  for (const NearPair& near : pairs) {
    const auto [a, b] = shapes(near.pair);
    if (!measured_.empty()) {
      const Proximity& lead = measured_[0].proximity;
      const double gap = gap_along(a, b, lead.normal);
      if (gap >= margin ||
          (gap >= lead.distance && out_of_reach(near.pair, std::max(gap, near.bound), lead)))
        continue;
    }
    const Proximity proximity = separate(a, b, margin);
    if (!(proximity.distance < margin)) continue;
    const auto place = std::ranges::upper_bound(
        measured_, proximity.distance, {}, [](const Measured& m) { return m.proximity.distance; });
    measured_.insert(place, {near.pair, proximity});
  }
}

/// Appends a well-spread few of `found_` for each direction of normal.
void ContactFilter::thin_out(std::vector<Contact>& contacts) {
  constexpr double kAlike = 0.95;  // Cosine.
  // What a body stands on now comes first, or it would rock on points that are wider but higher.
  constexpr SpreadRule kStance{.tilt = 0.01, .depth = 2e-5, .most = 4};
  for (auto first = found_.begin(); first != found_.end();) {
    const ContactPoint nearest =
        *std::ranges::min_element(first, found_.end(), {}, &Contact::distance);
    StaticVector<ContactPoint, kMaxCandidates> group;
    for (auto other = first; other != found_.end() && !group.full(); ++other) {
      if (dot(other->normal, nearest.normal) < kAlike) continue;
      group.push_back(*other);
      std::iter_swap(first + group.size() - 1, other);
    }
    Selection kept;
    if (nearest.distance < kLip) spread(group, kStance, kept);
    spread(group, {kTilt, allowed_sink(nearest.distance), kept.size() + 4}, kept);
    for (const int k : kept) contacts.push_back(first[k]);
    first += group.size();
  }
}

void ContactFilter::run(std::span<const Pose> X_WG, std::span<const NearPair> pairs,
                        int cluster_pair, double margin, Points points,
                        std::vector<Contact>& contacts) {
  X_WG_ = X_WG;
  far_ = points == Points::kAll ? far_share(*model_, model_->cluster_pairs[cluster_pair]) * margin
                                : -kInfinity;
  measure(pairs, margin);
  found_.clear();
  auto leads_end = measured_.begin();
  for (const Measured& measured : measured_) {
    if (std::any_of(measured_.begin(), leads_end,
                    [&](const Measured& lead) { return shielded(measured, lead.proximity); }))
      continue;
    const auto [a, b] = shapes(measured.pair);
    const Points made = measured.proximity.distance > far_ ? Points::kNearest : Points::kAll;
    const ManifoldBuilder manifold(a, b, measured.proximity, margin, made);
    for (int i = 0; i < manifold.size(); ++i)
      found_.push_back({manifold.contact(i), measured.pair, cluster_pair, made, i});
    *leads_end++ = measured;
  }
  thin_out(contacts);
}

}  // namespace dexplan
