#include "planning/paper/metric_table.h"

#include <gtest/gtest.h>

#include "base/spans.h"
#include "dexplan/scene.h"
#include "model/scales.h"

namespace dexplan {
namespace {

TEST(MetricTable, FindsTheNodeThatMeasuringEachOneFinds) {
  Random random(1);
  for (const char* name : {"allegro_ball", "planar_pushing"}) {
    const Scene scene = load_scene(name);
    const Model& model = *scene.data().model;
    const Vector unit = as_vector(Scales(model).unit);
    Goal target = scene.data().task.goal;
    std::vector<Range> workspace = scene.data().task.workspace;
    for (int v = 0; v < model.nv_objects(); ++v) workspace[v] = {-7 * unit[v], 7 * unit[v]};
    MetricTable table(model);
    std::vector<LocalMetric> metrics;
    Vector scratch(model.nv_objects());
    for (int node = 0; node < 100; ++node) {
      draw_subgoal(model, workspace, random, target);
      LinearModel linear{.q_next = as_vector(target.q), .B = Matrix(model.nv(), model.nu())};
      for (double& entry : linear.B.reshaped()) entry = random.uniform(-0.2, 0.2);
      table.add(metrics.emplace_back(model, unit, linear, 0.01));

      draw_subgoal(model, workspace, random, target);
      target.aimed[0] = node % 2 == 0;
      double least = kInfinity;
      for (const LocalMetric& metric : metrics)
        least = std::min(least, metric.distance(target, scratch));
      EXPECT_NEAR(metrics[table.nearest(target)].distance(target, scratch), least, 1e-3 * least);
    }
  }
}

}  // namespace
}  // namespace dexplan
