// Xacro, which another program expands: the Python package's dexplan-xacro, or else xacro itself.
#pragma once

#include "io/xml.h"

namespace dexplan {

class Resources;

/// The document as it is, unless it holds Xacro. What is expanded has its file but no lines.
/// @param resources Where `$(find pkg)` looks. With none, it knows of no scene's `packages`.
/// @throws InputError if it holds Xacro that is wrong, or that no program is there to expand.
Xml expand_xacro(Xml root, Resources* resources = nullptr);

/// A program and its first arguments, which act as dexplan-xacro and are tried before any other.
/// Call it before anything is loaded.
void set_xacro_command(Names command);

}  // namespace dexplan
