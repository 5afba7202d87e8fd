#include "compile/pairs.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/budget.h"
#include "base/limits.h"
#include "spec/subtrees.h"

namespace dexplan {
namespace {

class PairFilter {
 public:
  PairFilter(const Model& model, std::span<const Entry> entries,
             std::span<const LinkSpec* const> links, std::span<const CollisionSpec* const> geoms)
      : model_(model), entries_(entries), links_(links), geoms_(geoms), parents_(real_parents()) {}

  std::optional<GeomPair> pair(int a, int b) {
    const Geom& first = model_.geoms[a];
    const Geom& second = model_.geoms[b];
    if (first.body == second.body) return std::nullopt;
    GeomPair pair{a, b};
    const int i = model_.links[first.link].instance;
    const int j = model_.links[second.link].instance;
    const bool adjacent =
        parents_[first.body] == second.body || parents_[second.body] == first.body;
    if (i != j && !(entries_[i].spec->in_world && entries_[j].spec->in_world)) {
      const bool attached = model_.instances[i].assembly == model_.instances[j].assembly;
      return attached && adjacent ? std::nullopt : std::optional(pair);
    }
    const Description& file = entries_[i].description;
    const CollisionSpec& s = *geoms_[a];
    const CollisionSpec& t = *geoms_[b];
    if (!file.forced.empty() && file.forced.contains(name_pair(s.name, t.name))) {
      const auto given = file.pair_friction.find(name_pair(s.name, t.name));
      if (given != file.pair_friction.end() && first.mujoco) pair.friction = given->second;
      return pair;
    }
    if (adjacent && !(first.body == 0 ? may_meet_child(a, b) : may_meet_child(b, a)))
      return std::nullopt;
    if (((s.type & t.affinity) | (t.type & s.affinity)) == 0) return std::nullopt;
    if (!file.excluded.empty() &&
        file.excluded.contains(name_pair(links_[first.link]->name, links_[second.link]->name))) {
      return std::nullopt;
    }
    pair.in_fingerprint = !adjacent;
    return pair;
  }

 private:
  /// Each body's nearest ancestor that is more than a carrier of joints.
  std::vector<int> real_parents() const {
    std::vector<bool> real(model_.bodies.size());
    for (const Link& link : model_.links) real[link.body] = real[link.body] || !link.made_up;
    std::vector<int> parents{-1};
    for (const Body& body : std::span(model_.bodies).subspan(1)) {
      parents.push_back(body.parent == 0 || real[body.parent] ? body.parent : parents[body.parent]);
    }
    return parents;
  }

  /// A link and the one that it is jointed to overlap at that joint. The rest of what is welded to
  /// the world, such as a wall, has no such excuse, and in MuJoCo nothing that is welded to it has.
  bool may_meet_child(int fixed, int moving) {
    const Geom& geom = model_.geoms[fixed];
    const Description& file = entries_[model_.links[geom.link].instance].description;
    if (geom.body != 0) return file.parents_collide;
    const std::string& name = links_[geom.link]->name;
    if (geoms_[fixed]->mujoco || name == "world") return true;
    const int link = model_.geoms[moving].link;
    const auto [entry, fresh] = carriers_.try_emplace(link);
    if (fresh) {
      for (const int j : joints_to(file, links_[link]->name))
        entry->second.insert(file.joints[j].parent);
    }
    return !entry->second.contains(name);
  }

  const Model& model_;
  std::span<const Entry> entries_;
  std::span<const LinkSpec* const> links_;
  std::span<const CollisionSpec* const> geoms_;
  std::vector<int> parents_;
  std::map<int, std::set<std::string>> carriers_;  ///< The links above each link.
};

}  // namespace

void pair_shapes(Model& model, std::span<const Entry> entries,
                 std::span<const LinkSpec* const> links,
                 std::span<const CollisionSpec* const> geoms) {
  PairFilter filter(model, entries, links, geoms);
  for (int a = 0; a < std::ssize(model.geoms); ++a) {
    check_budget();
    for (int b = a + 1; b < std::ssize(model.geoms); ++b) {
      if (const std::optional<GeomPair> pair = filter.pair(a, b)) model.pairs.push_back(*pair);
    }
    if (model.pairs.size() <= kMaxPairs) continue;
    throw InputError(geoms[a]->source,
                     fmt::format("the scene has over {} pairs of shapes", kMaxPairs),
                     "use simpler collision geometry, or `convex: true`");
  }
}

}  // namespace dexplan
