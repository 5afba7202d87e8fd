#pragma once

#include <vector>

#include "model/placement.h"

namespace dexplan {

/// Which objects rest on which, at one configuration.
class ContactGraph {
 public:
  ContactGraph(const Model& model, std::span<const double> q);

  /// The objects that bear an object's weight.
  std::vector<int> supports_of(int object) const;
  /// Those whose weight it bears, directly or through others, topmost first.
  std::vector<int> riders_of(int object) const;

 private:
  std::vector<std::pair<int, int>> rests_on_;
};

}  // namespace dexplan
