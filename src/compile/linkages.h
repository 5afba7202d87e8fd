#pragma once

#include "spec/description.h"

namespace dexplan {

/// Reduces each mechanism that closes on itself to one coordinate, the joint that is driven, and
/// leaves no loops. The other joints become its mimics, along the path on which the loops stay
/// closed. Where the loops leave those any freedom, their springs decide, within their limits.
/// @throws InputError if a loop cannot close, or several joints drive it.
void close_linkages(Description& model);

}  // namespace dexplan
