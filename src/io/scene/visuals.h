#pragma once

#include "dexplan/scene.h"

namespace dexplan {

/// The same scene with the meshes that only serve to be drawn, which loading passes over, and with
/// notes on those that are missing. If its files have changed since, it comes back as it is.
Scene with_visuals(const Scene& scene);

}  // namespace dexplan
