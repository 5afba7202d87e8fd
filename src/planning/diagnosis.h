#pragma once

#include <string>

#include "planning/search.h"

namespace dexplan {

/// Why the robots cannot even stand as they start, or nothing.
std::string diagnose_start(const Model& model, std::span<const double> start);

/// What seemed to stop a search: the commonest way for an edge to fail.
std::string diagnose(const Model& model, const Search& search);

}  // namespace dexplan
