#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "base/text.h"

namespace dexplan {

struct ProgramResult {
  int exit_code = -1;  ///< -1 if a signal ended it.
  std::string output;
  std::string errors;
  bool too_long = false;  ///< It was stopped for writing too much.
};

/// Runs a program, with no shell and no input. A name with no folder is sought on PATH.
/// @return None if it cannot be started.
/// @throws Stopped, having ended the program, if the budget runs out.
std::optional<ProgramResult> run_and_capture(Names command, std::size_t max_bytes);

}  // namespace dexplan
