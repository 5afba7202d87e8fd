// The linear model that the controller chooses its command by.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "control/reference_trajectory.h"
#include "grasp/limbs.h"
#include "model/scales.h"

namespace dexplan {

/// Predicts one time step from a measured state, as a linear function of a change x to a nominal
/// command. It is the smoothed step, but for the robots' contacts: those that the plan holds by
/// are taken to stick, and the rest to stay apart. The controller must keep both true.
///
/// Only the constructor allocates.
class Prediction {
 public:
  /// Of all the contacts within the margin, it heeds the nearest so many.
  static constexpr int kMostContacts = 64;
  static constexpr int kMostHolds = 8;
  static constexpr int kMostIterations = 20;
  /// [sizes] A smaller gap may be noise in the measured pose. The joints' stretch tells the rest.
  static constexpr double kTouching = 0.015;

  /// @param stride The change of each command for one unit of x.
  Prediction(const Model& model, const Scales& scales, std::span<const double> stride,
             double period);

  /// Finds the contacts at q, and which of them the plan holds by at a moment.
  /// @param u The command in force, which tells how hard they press.
  void place(std::span<const double> q, std::span<const double> u,
             const ReferenceTrajectory& reference, const ReferencePath::Moment& moment);
  /// Solves the step under the nominal command, and finds its response. False if that fails.
  bool solve_contact(std::span<const double> nominal);
  /// In its place, for a transit: the robots reach their commands, and the objects stay.
  /// @param limbs_only Whether the joints that carry several limbs stay too.
  void solve_transit(std::span<const double> nominal, bool limbs_only = false);

  struct Hold {
    int contact = 0;
    ReferenceTrajectory::Hold planned;
    bool touches = false;     ///< If not, it has yet to arrive, and carries no force.
    bool presses = false;     ///< Whether the limb's springs show that it does.
    bool awaited = false;     ///< Whether they should, and do not yet.
    double pressure = 0;      ///< [N] As they show it.
    double idle = kInfinity;  ///< [s] Since they last did.
  };
  const std::vector<Hold>& holds() const { return holds_; }
  /// Those that involve a robot.
  const std::vector<Contact>& contacts() const { return contacts_; }
  /// The rest, as they were found.
  const std::vector<Contact>& supports() const { return supports_; }
  const Placement& placement() const { return step_.placement(); }

  /// An entry of the displacement under the nominal command, and its response to x.
  double motion(int v) const { return motion_[v]; }
  std::span<const double> response(int v) const {
    return std::span(B_).subspan(v * stride_.size(), stride_.size());
  }

  /// [m] Likewise, how a contact's geom a moves against its b. It lasts until the next call.
  struct ContactMotion {
    Vec3 nominal;
    std::vector<Vec3> response;
  };
  const ContactMotion& contact_motion(int contact);
  /// [N/m] A sticking contact's force is this times its motion, and against it.
  double spring() const { return spring_; }

 private:
  void drop_far_contacts();
  void choose_holds(const ReferenceTrajectory& reference, const ReferencePath::Moment& moment);
  void feel_holds(std::span<const double> u);
  std::optional<double> pressure(int contact, std::span<const double> u);
  void add_spring(int contact);
  /// Overwrites jacobian_ with a contact's, and returns the displacements that its columns are for.
  std::span<const int> find_jacobian(int contact);

  const Model& model_;
  const Scales& scales_;
  double period_;
  std::span<const double> stride_;
  double spring_;
  Step step_;  ///< It keeps only the objects' contacts with each other and the world.
  cone::Solver solver_;
  std::vector<Contact> contacts_, supports_;
  JointMask in_limb_;  ///< Whether a joint moves only one limb.
  std::vector<Hold> holds_, last_holds_;
  std::vector<double> motion_, B_, distances_;
  std::vector<Vec3> jacobian_;
  ContactMotion contact_motion_;
};

/// Solves a program with so many variables and cones, so that none that is smaller will allocate.
void reserve_for(int variables, int cones, cone::Program& program, const cone::Problem& problem,
                 cone::Solver& solver);

}  // namespace dexplan
