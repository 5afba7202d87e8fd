#pragma once

#include <string>

#include "model/model.h"

namespace dexplan {

/// A short digest of all that decides a step. Stored plans, roadmaps and datasets hold it, so what
/// a format puts in it never changes.
std::string fingerprint_of(const Model& model, int format);

}  // namespace dexplan
