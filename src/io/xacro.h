#pragma once

#include "io/xml.h"

namespace dexplan {

/// The document as it is, unless it holds Xacro.
/// @throws InputError
Xml expand_xacro(Xml root);

}  // namespace dexplan
