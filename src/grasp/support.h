#pragma once

#include <span>
#include <vector>

#include "dynamics/step.h"
#include "model/scales.h"

namespace dexplan {

/// A contact through which a robot holds an object.
struct StickingContact {
  int contact;  ///< In the step last observed.
  int cluster_pair;
  Vec3 point;
  Vec3 force;  ///< [N] On the contact's geom a.
};

/// The wrench that the robots must put on the objects, as a linear function of the objects' motion:
/// stiffness() * motion + bias(). It takes in their weight, their inertia, and the contacts on
/// which they rest, which may slide or open. Those come from the smoothed step of the objects
/// alone.
///
/// Use: pose(), solve that if it is not null, then linearize().
class SupportModel {
 public:
  SupportModel(const Model& model, const Scales& scales);

  static constexpr cone::Settings kSettings{
      .tolerance = 3e-4, .max_iterations = 20, .response_from = 0, .fallback = false};

  /// The step in which the holds carry the objects along `motion`, of about `stride` [units]. With
  /// no motion to go by, the supports are guessed at.
  cone::Problem pose(const Step& step, std::span<const StickingContact> holds,
                     std::span<const double> motion, double stride);
  /// @param wanted The displacement to be made in all, which tells the side that friction takes.
  void linearize(const Step& step, std::span<const double> wanted);

  /// Whether the supports were taken to bear the weight and drag evenly.
  bool guessed() const { return guessed_; }
  /// [N] About what it takes to move the objects by the stride.
  double force() const { return force_; }
  // Square matrices of nv_objects rows.
  std::span<const double> stiffness() const { return stiffness_; }
  /// Nearly the inverse of the stiffness, but bounded where an object rolls freely.
  std::span<const double> compliance() const { return compliance_; }
  std::span<const double> bias() const { return bias_; }

 private:
  void add_spring(const Step& step, const StickingContact& hold, std::span<const double> motion);
  void add_contact(std::size_t index);

  const Model* model_;
  const Scales* scales_;
  int n_;
  bool guessed_ = false;
  double length_ = 0;  ///< [m] Of the stride.
  double force_ = 0;
  std::vector<double> stiffness_, compliance_, bias_;
  std::vector<Vec3> jacobian_;
  cone::Program program_;
  cone::Solution solution_;
};

inline Vec3 to_vec3(const cone::Triple& t) { return {t[0], t[1], t[2]}; }

}  // namespace dexplan
