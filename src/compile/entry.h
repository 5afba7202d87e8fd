// One model of a scene, reduced to a tree of independent coordinates and made ready to build.
#pragma once

#include <map>
#include <set>
#include <string>

#include "model/actuation.h"
#include "spec/scene_spec.h"

namespace dexplan {

/// What loading has to tell the user.
struct Remarks {
  Names notes;
  Names warnings;  ///< Each is among the notes too.

  void warn(const std::string& sentence) {
    notes.push_back(sentence);
    warnings.push_back(sentence);
  }
};

struct Entry {
  const ModelSpec* spec = nullptr;
  /// With the base's hinges and sliders in front, and no free joint or loop. Locked joints are
  /// fixed, and each mimic's leader is a coordinate.
  Description description;
  bool free = false;
  Pose X_AM;  ///< Its root in the link that it is attached to; for a free base, the default start.
  std::map<std::string, double> locked;       ///< Where each such joint is.
  std::map<std::string, Actuator> actuators;  ///< By the coordinate that each drives.
};

/// The spec must outlive the entry.
/// @throws InputError
Entry make_entry(const ModelSpec& spec, const Conventions& conventions, Remarks& remarks);

}  // namespace dexplan
