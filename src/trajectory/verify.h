#pragma once

#include "dexplan/plan.h"
#include "task/scene_data.h"

namespace dexplan {

/// Every rule that holds in a scene, with nothing checked yet.
std::vector<RuleCheck> rules_of(const SceneData& scene);

/// verify(), for a plan whose columns are the scene's.
Verification verify_aligned(const SceneData& scene, const Plan& plan);

}  // namespace dexplan
