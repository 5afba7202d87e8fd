// Numbers and names, as the readers meet them. Nothing here depends on the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dexplan/error.h"

namespace dexplan {

using Names = std::vector<std::string>;

inline constexpr const char* kXacroFix = "expand it first, with `xacro FILE > robot.urdf`";

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
/// Undoes a URI's escapes, such as %20.
std::string percent_decoded(std::string_view text);
/// Removes the next word from `text` and returns it; empty once there are none.
std::string_view take_word(std::string_view& text);
/// The user's text in quotes, cut short and without control characters, for a message.
std::string quote(std::string_view text);
/// "a, b, c", cut short after `most` names.
std::string join(const Names& names, std::size_t most = 24);

/// The number that is the whole of `text`. It may be infinite or NaN.
std::optional<double> to_number(std::string_view text);
/// @throws InputError, which calls the value `what`, unless `text` is one finite number.
double parse_number(std::string_view text, std::string_view what, const Source& source);
/// Likewise, for any count of numbers between spaces.
std::vector<double> parse_numbers(std::string_view text, std::string_view what,
                                  const Source& source);

/// The fix for a name that is not among those known: the nearest one, and the choices.
std::string suggest(std::string_view name, const Names& known);

}  // namespace dexplan
