#include "planning/rearrange/contact_graph.h"

#include <algorithm>

#include "grasp/pinch.h"
#include "task/validity.h"

namespace dexplan {

ContactGraph::ContactGraph(const Model& model, std::span<const double> q) {
  constexpr double kBearing = 0.5;  // Cosine.
  if (norm(model.dynamics.gravity) == 0) return;
  Placement placement(model);
  placement.set(q);
  std::vector<Contact> contacts;
  placement.find_contacts(rules::kGlide, contacts, Points::kNearest);
  for (const Contact& contact : contacts) {
    const auto [a, b] = model.pairs[contact.pair].geoms();
    int upper = model.geoms[a].body;
    int lower = model.geoms[b].body;
    const double cosine = dot(contact.normal, up_of(model));
    if (cosine < 0) std::swap(upper, lower);
    if (std::abs(cosine) < kBearing || model.role(upper) != Role::kObject ||
        model.role(lower) != Role::kObject)
      continue;
    const std::pair edge{model.bodies[upper].instance, model.bodies[lower].instance};
    if (edge.first != edge.second && std::ranges::count(rests_on_, edge) == 0)
      rests_on_.push_back(edge);
  }
}

std::vector<int> ContactGraph::supports_of(int object) const {
  std::vector<int> supports;
  for (const auto& [upper, lower] : rests_on_) {
    if (upper == object) supports.push_back(lower);
  }
  return supports;
}

std::vector<int> ContactGraph::riders_of(int object) const {
  std::vector<int> found{object};
  for (std::size_t k = 0; k < found.size(); ++k) {
    for (const auto& [upper, lower] : rests_on_) {
      if (lower == found[k] && std::ranges::count(found, upper) == 0) found.push_back(upper);
    }
  }
  return {found.rbegin(), found.rend() - 1};
}

}  // namespace dexplan
