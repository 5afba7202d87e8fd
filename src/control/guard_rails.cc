#include "control/guard_rails.h"

#include <algorithm>

#include "base/spans.h"
#include "model/placement.h"

namespace dexplan {

GuardRails::GuardRails(const Model& model, const ReferencePath& path) : other_(model.nu()) {
  constexpr double kWithinReach = 0.015;  // [m] Of a correction.
  constexpr double kKept = 1e-3;          // [m] For errors in tracking.
  constexpr double kLeastRate = 0.02;     // [m/rad] Below it, the joints hardly move that spot.
  constexpr std::size_t kMostRails = 8;
  Placement placement(model);
  std::vector<Contact> contacts;
  std::vector<Vec3> columns;
  for (const ReferencePath::Knot& knot : path.knots()) {
    placement.set(as_span(knot.q));
    placement.find_contacts(kWithinReach, contacts, Points::kNearest);
    std::ranges::sort(contacts, {}, &Contact::distance);
    std::vector<Rail>& rails = rails_.emplace_back();
    for (const Contact& contact : contacts) {
      const ClusterPair& pair = model.cluster_pairs[contact.cluster_pair];
      if (!involves(model, pair, Role::kRobot) || !involves(model, pair, Role::kObstacle)) continue;
      const std::vector<int>& group = model.groups[pair.group];
      columns.resize(group.size());
      placement.contact_jacobian(contact, columns);
      Rail rail{Vector::Zero(model.nu()), std::max(contact.distance - kKept, 0.0)};
      for (std::size_t k = 0; k < group.size(); ++k) {
        if (group[k] >= model.nv_objects())
          rail.rates[group[k] - model.nv_objects()] = dot(columns[k], contact.normal);
      }
      if (rail.rates.norm() > kLeastRate) rails.push_back(std::move(rail));
      if (rails.size() == kMostRails) break;
    }
  }
}

void GuardRails::project(int knot, Vector& correction) const {
  constexpr int kPasses = 3;
  for (int pass = 0; pass < kPasses; ++pass) {
    for (const Rail& rail : rails_[knot]) {
      const double excess = -rail.rates.dot(correction) - rail.room;
      if (excess > 0) correction += excess / rail.rates.squaredNorm() * rail.rates;
    }
  }
}

void GuardRails::limit(const ReferencePath::Moment& moment, Vector& correction) {
  other_ = correction;
  project(moment.from, correction);
  project(moment.to, other_);
  correction += moment.share * (other_ - correction);
}

}  // namespace dexplan
