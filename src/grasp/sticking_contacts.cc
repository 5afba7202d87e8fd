// GraspModel: which contacts hold the objects, from one knot to the next.
#include <algorithm>

#include "grasp/grasp_model.h"

namespace dexplan {

void GraspModel::let_go(int dof) {
  for (int group = 0; group < std::ssize(groups_); ++group) {
    if (std::ranges::binary_search(model_->groups[group], dof)) banned_.push_back(group);
  }
}

bool GraspModel::is_held(int contact) const {
  return std::ranges::find(holds_, contact, &StickingContact::contact) != holds_.end();
}

bool GraspModel::may_hold(const Contact& contact) const {
  return is_grasp_contact(*model_, contact) &&
         std::ranges::find(banned_, group_of(contact.cluster_pair)) == banned_.end();
}

std::vector<StickingContact>::iterator GraspModel::hold_in_group_of(const Contact& contact) {
  return std::ranges::find(
      holds_, group_of(contact.cluster_pair),
      [&](const StickingContact& hold) { return group_of(hold.cluster_pair); });
}

/// A hold passes to the nearest contact of the same two links, and prefers the one where it was.
void GraspModel::follow_holds(std::span<const Contact> contacts, double reach) {
  constexpr double kLoyalty = 0.02;
  for (StickingContact& hold : holds_) hold.contact = -1;
  for (StickingContact& hold : holds_) {
    double least = kInfinity;
    int best = -1;
    for (int c = 0; c < std::ssize(contacts); ++c) {
      if (contacts[c].cluster_pair != hold.cluster_pair || is_held(c)) continue;
      const double cost = contacts[c].distance + kLoyalty * norm(contacts[c].point - hold.point);
      if (cost >= least || contacts[c].distance > reach) continue;
      least = cost;
      best = c;
    }
    hold.contact = best;
    if (best >= 0) hold.point = contacts[best].point;
  }
  std::erase_if(holds_, [](const StickingContact& hold) { return hold.contact < 0; });
}

int GraspModel::nearest_idle_limb(std::span<const Contact> contacts, double reach) {
  int best = -1;
  for (int c = 0; c < std::ssize(contacts); ++c) {
    const Contact& contact = contacts[c];
    if (contact.distance >= reach || !may_hold(contact) ||
        hold_in_group_of(contact) != holds_.end())
      continue;
    reach = contact.distance;
    best = c;
  }
  return best;
}

int GraspModel::widest_on_holding_link(std::span<const Contact> contacts, double reach) const {
  double widest = 0.1 * scales_->size;
  int best = -1;
  for (int c = 0; c < std::ssize(contacts); ++c) {
    if (contacts[c].distance > reach) continue;
    double apart = kInfinity;
    for (const StickingContact& hold : holds_) {
      if (hold.cluster_pair != contacts[c].cluster_pair) continue;
      apart = std::min(apart, norm(hold.point - contacts[c].point));
    }
    if (apart <= widest || apart == kInfinity) continue;
    widest = apart;
    best = c;
  }
  return best;
}

void GraspModel::observe(const Step& step, const SteeringParams& params) {
  const std::vector<Contact>& contacts = step.contacts();
  const double length = params.step * scales_->size;
  follow_holds(contacts, length);
  while (holds() < most_holds_) {
    int next = nearest_idle_limb(contacts, 0.5 * length);
    if (next < 0 && params.flat) next = widest_on_holding_link(contacts, 0.15 * length);
    if (next < 0) break;
    holds_.push_back({next, contacts[next].cluster_pair, contacts[next].point, {}});
  }
}

}  // namespace dexplan
