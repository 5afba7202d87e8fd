#pragma once

#include <span>
#include <vector>

#include "control/reference_path.h"
#include "dynamics/step.h"

namespace dexplan {

/// Where a contact is between a robot and an object, a number for that limb on that body of the
/// object; otherwise -1. A limb holds a body at one contact, which may pass from shape to shape.
int hold_key(const Model& model, const Contact& contact);

/// What a plan asks for at one moment.
struct Setpoint {
  explicit Setpoint(const Model& model) : q(model.nq()) {}

  enum class Phase { kContact, kLettingGo, kTransit };

  std::vector<double> q;
  ReferencePath::Moment moment;
  Phase phase = Phase::kContact;
  double pace = 0;  ///< [steps per time step] At which the plan's own times run it; 0 at rest.
  /// [-] How freely to correct the plan. It falls to 0 around where the robots let go.
  double freedom = 1;
  double lets_go_at = kInfinity;  ///< [s] When a contact segment ends, if a transit follows it.
};

/// A plan, made ready to follow: how fast it may run, and how it means the robots to stand toward
/// everything near them.
class ReferenceTrajectory {
 public:
  /// Solves each of the plan's steps again, to find which contacts carry force.
  /// @throws InputError as ReferencePath does.
  ReferenceTrajectory(const Scene& scene, const Plan& plan);

  const ReferencePath& path() const { return path_; }

  /// [s] When the robots let go for good; infinite if the plan ends with them holding on.
  double last_release() const { return last_release_; }

  /// [plan seconds per second] At most 1, and less near the ends of a contact segment.
  double rate(double time) const;
  void sample(double time, Setpoint& setpoint) const;

  /// [m] Between a robot's shape and another. 0 where they press, though sliding lifts them apart
  /// in the model; the contact margin where they are beyond it.
  double distance(const ReferencePath::Moment& moment, int pair) const;

  struct Hold {
    int key = 0;
    int pair = -1;     ///< The one that carries most.
    Vec3 force;        ///< [N] On the object.
    double share = 0;  ///< Between 0 and 1 while it takes hold or lets go.
  };
  /// Whether any limb holds all through a moment's step.
  bool holds(const ReferencePath::Moment& moment) const {
    return !knots_[moment.from].holds.empty() && !knots_[moment.to].holds.empty();
  }
  Hold hold(const ReferencePath::Moment& moment, int key) const;

 private:
  struct Knot {
    std::vector<std::pair<int, double>> distances;  ///< In order of pair.
    std::vector<Hold> holds;
    int first = 0;  ///< The ends of the segment that leads to it.
    int last = 0;
    double released = 0;  ///< [s] When that segment, if a transit, starts to move.
  };

  void find_contacts();
  void find_segments();
  double planned_pace(const ReferencePath::Moment& moment) const;

  const Model* model_;
  ReferencePath path_;
  std::vector<Knot> knots_;
  double last_release_ = kInfinity;
};

}  // namespace dexplan
