#pragma once

#include <span>
#include <vector>

#include "dexplan/types.h"
#include "model/placement.h"
#include "model/scales.h"
#include "task/scene_data.h"

namespace dexplan {

/// Moves the robots by small frictionless steps among frozen objects: inverse kinematics that
/// slides along whatever is in the way. A step is cheap and rough, so check where it ends.
///
/// Use: set(), then for each step any pull() and avoid(), and move().
class DifferentialIk {
 public:
  DifferentialIk(const Model& model, const Scales& scales);

  /// Only the `mobile` joints will move; all of them if it is empty. It must outlast the steps.
  void set(std::span<const double> q, std::span<const char> mobile = {});
  std::span<const double> q() const { return q_; }
  const Placement& placement() const { return placement_; }

  /// Asks a point of a body to move this far [m] along a unit direction.
  void pull(int body, const Vec3& p_W, const Vec3& direction, double distance);

  /// Keeps the robots' links apart from each other, and this far [m] from everything else. Shapes
  /// beyond `margin` are not seen. Returns the most by which any falls short now.
  /// @param objects_only Whether it is enough not to touch what is no object.
  double avoid(double clearance, double margin, bool objects_only = false);

  /// Takes the step, with no joint moving more than `limit` [units]. Returns the most that one did.
  double move(double limit);

 private:
  /// Asks that row . step = target, or be at least that.
  struct Row {
    int first, end;  ///< The joints between which it is not zero.
    double target;
    bool one_sided;
    double softness;
    bool active = true;
  };

  std::span<double> add_row(double target, bool one_sided, double softness);
  void scale_rows();
  void solve();
  /// Returns whether the rows that act, or the joints that are stopped, have changed.
  bool revise(double limit);
  Range room(int joint) const;
  std::span<double> values(std::size_t row) {
    return std::span(rows_values_).subspan(row * stops_.size(), stops_.size());
  }

  const Model& model_;
  const Scales& scales_;
  Placement placement_;
  std::vector<double> q_;
  Eigen::MatrixXd normal_;
  Vector step_;                ///< [units]
  std::vector<double> stops_;  ///< Each joint's step to the limit that stops it; NaN for none.
  std::span<const char> mobile_;
  std::vector<Contact> contacts_;
  std::vector<Vec3> jacobian_;
  std::vector<Row> rows_;
  std::vector<double> rows_values_;
};

}  // namespace dexplan
