#include "model/sweep.h"

#include <gtest/gtest.h>

#include "base/random.h"
#include "dexplan/scene.h"
#include "task/scene_data.h"

namespace dexplan {
namespace {

/// [m] The deepest overlap of any two shapes, a share of the way from one configuration to another.
double depth_along(Placement& placement, std::vector<double> q, std::span<const double> to,
                   double share) {
  for (std::size_t i = 0; i < q.size(); ++i) q[i] = std::lerp(q[i], to[i], share);
  placement.set(q);
  double depth = 0;
  for (const ClusterPair& pair : placement.model().cluster_pairs)
    depth = std::max(depth, -placement.cluster_distance(pair, 0));
  return depth;
}

TEST(Sweep, AgreesWithLookingAtManyInstants) {
  constexpr Sweep::Limits kLimits{.stop = 5e-4, .between = 1e-3};
  constexpr int kInstants = 100;
  Random random(1);
  for (const char* name : {"allegro_plate", "allegro_door", "iiwa_bimanual"}) {
    const Scene scene = load_scene(name);
    const Model& model = *scene.data().model;
    const std::vector<double>& start = scene.data().task.start;
    Sweep sweep(model);
    Placement placement(model);
    int blocked = 0;
    for (int trial = 0; trial < 20; ++trial) {
      std::vector<double> to = start;
      for (int v = model.nv_objects(); v < model.nv(); ++v)
        to[model.dofs[v].iq] += random.uniform(-1, 1) * (model.dofs[v].angular() ? 1.5 : 0.2);
      const Sweep::Result result = sweep.run(start, std::span(to).last(model.nu()), kLimits);
      for (int k = 0; k <= kInstants; ++k)
        ASSERT_LE(depth_along(placement, start, to, result.clear * k / kInstants), kLimits.between);
      if (result.clear == 1) continue;
      ++blocked;
      double deepest = 0;
      for (int k = 0; k <= kInstants; ++k) {
        const double share = std::lerp(result.clear, 1, std::pow(1.0 * k / kInstants, 3));
        deepest = std::max(deepest, depth_along(placement, start, to, share));
      }
      EXPECT_GT(deepest, 0.9 * kLimits.stop) << "it stopped for nothing";
    }
    EXPECT_GT(blocked, 0) << name;
  }
}

}  // namespace
}  // namespace dexplan
