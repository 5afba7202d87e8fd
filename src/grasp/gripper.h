#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "model/model.h"

namespace dexplan {

/// Two jaws that one command closes on each other: parallel ones, linkages, or one that swings
/// against a fixed one. Vectors are in the frame P of the palm, the body that carries them.
struct Gripper {
  int command = 0;       ///< That closes it.
  std::vector<int> arm;  ///< The commands that move the palm.
  int palm_link = 0;
  std::array<std::vector<int>, 2> jaws;  ///< Their geoms. A fixed jaw has the palm's.
  std::vector<int> geoms;                ///< Of the palm and all that it carries.
  Vec3 closing;                          ///< From the second jaw's pad to the first's.
  Vec3 approach;                         ///< From the palm out past the pads.

  /// How the pads stand at one position of the command.
  struct Opening {
    double position = 0;
    double gap = 0;  ///< [m]
    Vec3 middle;
    double stagger = 0;  ///< [m] By which one pad is ahead of the other.
  };
  std::vector<Opening> stroke;  ///< From closed to open.

  int palm(const Model& model) const { return model.links[palm_link].body; }
  /// Whether any joint can turn the palm.
  bool turns(const Model& model) const {
    return std::ranges::any_of(arm, [&](int j) { return model.driven(j).angular(); });
  }
  double widest() const { return stroke.back().gap; }
  /// The palm's rotation that gives `closing` and `approach` these directions in the world.
  Mat3 oriented(const Vec3& closing_W, const Vec3& approach_W) const;
  /// Where the gap is this wide, or as near as it comes.
  Opening at_gap(double gap) const;
  /// [m per unit of the command] At which the gap grows there.
  double gap_rate(double gap) const;
  /// [N] The most with which each pad can press on something this wide, and the command that makes
  /// it press with a force, or as hard as it can.
  double strength(const Model& model, double width) const;
  double command_for(const Model& model, double position, double width, double force) const;
};

/// Sweeps each joint at a tip of the robots, and looks for surfaces that it brings together.
std::vector<Gripper> find_grippers(const Model& model, std::span<const double> q);

}  // namespace dexplan
