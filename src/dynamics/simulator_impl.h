#pragma once

#include <utility>

#include "dexplan/simulator.h"
#include "dynamics/batch.h"
#include "dynamics/linearizer.h"
#include "dynamics/step.h"
#include "task/scene_data.h"

namespace dexplan {

struct Simulator::Impl {
  explicit Impl(Scene shared)
      : scene(std::move(shared)), model(*scene.data().model), step(model), batch(model) {}

  Scene scene;
  const Model& model;
  Step step;
  cone::Solver solver;
  StepResult result;
  StepBatch batch;
  std::unique_ptr<Linearizer> linearizer;  ///< Made at its first use.
  LinearModel linear_model;
};

}  // namespace dexplan
