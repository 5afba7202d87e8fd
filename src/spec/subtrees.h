// Taking parts out of a description's tree.
#pragma once

#include <set>
#include <string>

#include "spec/description.h"

namespace dexplan {

/// The names of a link and of all below it.
std::set<std::string> links_below(const Description& model, const std::string& top);

/// Removes every link but these, with whatever refers to the joints that go.
void keep_links(Description& model, const std::set<std::string>& names);

/// Removes a link and what is below it.
void remove_body(Description& model, const std::string& link);

/// Keeps a link and what is below it, and returns that link's pose in the old root.
/// @param own_joints Whether the hinges and sliders that carry the link on its parent stay too.
Pose take_body(Description& model, const std::string& link, bool own_joints);

/// The joints from the root down to a link, by index.
std::vector<int> joints_to(const Description& model, const std::string& link);

}  // namespace dexplan
