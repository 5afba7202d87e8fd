#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <vector>

#include "task/region.h"

namespace dexplan {

class Submodel;

/// How far apart two configurations are.
struct Separation {
  double position = 0;  ///< [m] Euclidean over one model's sliders; the largest of any model.
  double angle = 0;     ///< [rad] The largest of any hinge or free rotation.

  /// The larger of the two, each as a share of its limit.
  double share_of(const Separation& limit) const {
    return std::max(position / limit.position, angle / limit.angle);
  }
};

/// The size of a displacement, or of its first entries.
Separation separation(const Model& model, std::span<const double> delta);

/// A set of configurations to reach.
struct Goal {
  std::vector<double> q;  ///< nq: one of them. A range has its middle here.
  /// nv_objects: whether this displacement matters. A free rotation's three go together.
  std::vector<bool> aimed;
  Separation tolerance;  ///< For each object that has none of its own.
  /// The robots' joints that must end at their values in q, as indices into a command.
  std::vector<int> joints;
  /// By displacement, how far it may be from q. Infinite for one that only a region aims.
  std::map<int, double> slack;
  std::vector<int> counted;     ///< The displacements of unlimited hinges whose whole turns count.
  std::vector<Region> regions;  ///< Those of an anchor come before those that it anchors.
  std::map<int, Separation> own_tolerances;  ///< By instance. A zero stands for `tolerance`.

  /// Overwrites `delta` (nv_objects) with the objects' displacement from a configuration to the
  /// goal: zero inside it and where it does not matter, and the shorter way round on an unlimited
  /// hinge. A region counts where its anchor is in `from`.
  void residual(const Model& model, std::span<const double> from, std::span<double> delta) const;
  /// The distance from the goal, to be compared with `tolerance`: that of an object with its own
  /// tolerance is scaled to suit. It leaves the residual in `delta`.
  Separation error(const Model& model, std::span<const double> from, std::span<double> delta) const;
  /// How far the robots' joints are from where they must end, scaled likewise.
  Separation joint_error(const Model& model, std::span<const double> from) const;
  /// The objects' distance from the goal, with no scaling.
  Separation distance(const Model& model, std::span<const double> from) const;
  /// The worse of error() and joint_error(), as a share of the tolerance.
  double share(const Model& model, std::span<const double> from) const;

  /// `from`, with the objects moved into the goal by the least that will do. One whose anchor has
  /// a goal goes along with that.
  std::vector<double> nearest(const Model& model, std::span<const double> from) const;
  /// Makes q agree with a new start, wherever the goal leaves that open.
  void rebase(const Model& model, std::span<const double> start);
  /// Narrows what it leaves open to one instance, by up to a margin on each side.
  void inset(const Model& model, int instance, const Separation& margin);
  /// Makes it aim at the whole of the objects' pose in a configuration, and at nothing else.
  void aim_at(std::span<const double> pose);
  /// What it asks of a submodel's objects.
  Goal narrowed(const Submodel& submodel) const;

  Separation tolerance_of(int instance) const;
  /// Whether a displacement is compared modulo a turn.
  bool wraps(const Model& model, int v) const;
  /// Whether it gives an instance a range or a region.
  bool leaves_choice(const Model& model, int instance) const;
  /// Whether by_name() and `tolerance` say all of it.
  bool is_plain() const {
    return slack.empty() && counted.empty() && regions.empty() && own_tolerances.empty();
  }

  /// What it asks of one instance.
  Goal only(const Model& model, int instance) const;

  /// The coordinates that it aims, with their values in q.
  std::map<std::string, double> by_name(const Model& model) const;
  /// Whether it says anything of one of the model's instances.
  bool names(const Model& model, int instance) const;
  bool names_an_object() const { return std::ranges::count(aimed, true) > 0; }
  bool is_empty() const { return !names_an_object() && joints.empty(); }
};

}  // namespace dexplan
