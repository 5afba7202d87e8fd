// Copying and cutting parts of an MJCF document, along with the elements that refer to them.
#pragma once

#include "io/formats/mjcf_document.h"

namespace dexplan {

/// Turns each <replicate> of `root`, whose settings `document` has, into frames that hold copies.
/// An <attach> within one gains a `suffix` for the names that it brings.
void expand_replicates(Xml& root, const MjcfDocument& document);

/// Leaves in the world only the body or frame that an <attach> names.
void keep_attached_part(Xml& root, const Xml& attach);

}  // namespace dexplan
