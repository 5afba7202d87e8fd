// The keys of a goal that name a frame or another body: on, in, frame and relative_to.
#pragma once

#include "spec/scene_spec.h"
#include "task/goal.h"

namespace dexplan {

/// A region whose names have been looked up. One for `on` or `in` has no boxes yet.
struct GivenRegion {
  Region region;
  std::vector<int> geoms;  ///< Of what the object is to be on or in.
  Given<std::string> anchor;
};

/// Moves those keys out of an instance's aim, along with the pose that they apply to.
/// @throws InputError
void take_regions(const Model& model, int instance, AimSpec& aim,
                  std::vector<GivenRegion>& regions);

/// Completes regions, and adds them to a goal that has its coordinates.
/// @throws InputError if anchors go round in a circle, or one has no surface or hollow.
void add_regions(const Model& model, std::span<const double> start,
                 std::vector<GivenRegion> regions, Goal& goal);

}  // namespace dexplan
