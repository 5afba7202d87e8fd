// Finds the contacts that matter between two bodies of several pieces.
#pragma once

#include <span>
#include <vector>

#include "geometry/separation.h"
#include "model/contact.h"
#include "model/model.h"

namespace dexplan {

/// A pair of geoms that the broad phase could not rule out.
struct NearPair {
  int pair = 0;
  double bound = 0;  ///< [m] Its distance is at least this.
};

/// Leaves out the contacts that others imply, and those with a piece's hidden sides, which would
/// catch a shape that slides over a seam. The nearest contact always stays. Scratch for one thread.
class ContactFilter {
 public:
  ContactFilter(const Model& model, std::size_t most_pairs);

  /// Appends the contacts of some pairs of one cluster pair, given in ascending order of bound.
  void run(std::span<const Pose> X_WG, std::span<const NearPair> pairs, int cluster_pair,
           double margin, Points points, std::vector<Contact>& contacts);

 private:
  struct Measured {
    int pair;
    Proximity proximity;
  };

  std::array<Placed, 2> shapes(int pair) const;
  void measure(std::span<const NearPair> pairs, double margin);
  bool out_of_reach(int pair, double gap, const Proximity& lead) const;
  bool shielded(const Measured& measured, const Proximity& lead) const;
  void thin_out(std::vector<Contact>& contacts);

  const Model* model_;
  std::span<const Pose> X_WG_;
  double far_ = 0;  ///< [m] Farther than this, tilts are not guarded against.
  std::vector<Measured> measured_;
  std::vector<Contact> found_;
};

}  // namespace dexplan
