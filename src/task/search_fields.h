#pragma once

#include <span>
#include <variant>

#include "dexplan/error.h"
#include "dexplan/search_options.h"

namespace dexplan {

/// One field of SearchOptions, so that scene files and bindings can reach each by name.
struct SearchField {
  const char* name;
  std::variant<double SearchOptions::*, int SearchOptions::*, bool SearchOptions::*> member;
  double lower;  ///< Least value allowed.
  double upper;  ///< Greatest value allowed.
  const char* help;
};

std::span<const SearchField> search_fields();

/// @throws InputError, placed at `source`, that names a field out of range and its bounds.
void check_search_options(const SearchOptions& options, const Source& source = {});

}  // namespace dexplan
