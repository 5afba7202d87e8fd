#include "grasp/limbs.h"

#include <algorithm>

namespace dexplan {

std::vector<Limb> find_limbs(const Model& model) {
  std::vector<std::vector<int>> geoms_on(model.bodies.size());
  for (int g = 0; g < std::ssize(model.geoms); ++g) geoms_on[model.geoms[g].body].push_back(g);
  for (std::vector<int>& geoms : geoms_on) {
    std::ranges::stable_sort(geoms, {}, [&](int g) { return -norm(model.geoms[g].X_BG.p); });
  }
  std::vector<int> children(model.bodies.size());
  for (const Body& body : model.bodies) ++children[std::max(body.parent, 0)];

  std::vector<Limb> limbs;
  for (int tip = 1; tip < std::ssize(model.bodies); ++tip) {
    if (children[tip] > 0 || model.role(tip) != Role::kRobot) continue;
    Limb limb;
    for (int b = tip; b > 0 && children[b] <= 1; b = model.bodies[b].parent) {
      limb.geoms.insert(limb.geoms.end(), geoms_on[b].begin(), geoms_on[b].end());
      if (model.bodies[b].iv >= model.nv_objects())
        limb.commands.push_back(model.bodies[b].iv - model.nv_objects());
    }
    // A finger that nothing drives moves with the joint that carries it.
    for (int b = tip; b > 0 && limb.commands.empty(); b = model.bodies[b].parent) {
      if (model.bodies[b].iv >= model.nv_objects())
        limb.commands.push_back(model.bodies[b].iv - model.nv_objects());
    }
    if (!limb.geoms.empty() && !limb.commands.empty()) limbs.push_back(limb);
  }
  return limbs;
}

}  // namespace dexplan
