#pragma once

#include "spec/description.h"

namespace dexplan {

/// Resolves the constraints that close no chain. A weld to a mocap link becomes an actuator on each
/// joint above the link that it drags, and a free link that is welded to another becomes its child.
void resolve_welds(Description& model);

}  // namespace dexplan
