// Putting one model file inside another.
#pragma once

#include <functional>

#include "spec/description.h"

namespace dexplan {

using Renaming = std::function<std::string(const std::string&)>;

/// Adds all of one description to another, with no joint between them. Its links are renamed by
/// `link`, and everything else that has a name by `other`. Its gravity stays behind.
void add_description(Description& to, Description from, const Renaming& link,
                     const Renaming& other);

/// Makes a tree of joints that form loops. The joint that closes each gets a made-up child, which a
/// LoopSpec welds to its own. Joints from `root` are cut last.
/// @throws InputError if a link has two parents that nothing else connects.
void cut_loops(Description& model, const std::string& root);

}  // namespace dexplan
