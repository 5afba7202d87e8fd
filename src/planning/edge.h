// One attempt to grow the tree, and the scratch with which a thread carries such attempts out.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "base/random.h"
#include "dexplan/planner.h"
#include "dynamics/batch.h"
#include "grasp/sampler.h"
#include "planning/regrasp.h"
#include "planning/steer.h"

namespace dexplan {

/// What became of an edge.
enum class Outcome {
  kAdded,
  kStalled,    ///< The grasp could not move the objects the right way.
  kRefused,    ///< Even short steps would glide or penetrate.
  kHeld,       ///< The objects could not be let go.
  kNoGrasp,    ///< The sampler found no way to touch them.
  kNoTransit,  ///< The new grasp was out of reach.
  kCount,
};

struct Edge {
  explicit Edge(const Model& model) : lead_in(model), extension(model) {}

  int parent = 0;
  bool regrasp = false;
  bool to_goal = false;
  bool held =
      false;  ///< In and out: whether the objects are known to fall if let go at the parent.
  Random random;
  /// In: the parent's knot. Out: and any regrasp, up to the extension's first knot.
  Path lead_in;
  Extension extension;

  Outcome outcome = Outcome::kAdded;
  bool gaited = false;        ///< Whether one limb regrasped while the others held.
  JointMask mobile;           ///< The joints that regrasped.
  std::vector<int> nodes;     ///< The extension's knots that become nodes.
  std::vector<double> reach;  ///< For each of them, B B' for the objects, in units.
  std::vector<char> aloft;    ///< For each of them, whether only the robots are near the objects.
};

class Extender {
 public:
  Extender(const Model& model, const Scales& scales, const ContactSampler& sampler);

  /// The result depends on the edges alone, and not on what ran here before.
  void run(std::span<Edge> edges);

 private:
  bool release(Edge& edge, std::span<const Edge> earlier);
  bool let_go(Edge& edge, std::span<const Edge> earlier);
  bool reach_grasp(Edge& edge);
  bool find_grasp(Edge& edge);
  void measure_reach(std::span<Edge> edges);

  const Model& model_;
  const Scales& scales_;
  const ContactSampler& user_sampler_;
  cone::Solver solver_;
  Steering steering_;
  Regrasper regrasper_;
  DifferentialIk ik_;
  GraspSampler grasps_;
  StepBatch batch_;
  std::vector<std::pair<Edge*, int>> nodes_;
  std::vector<Extension*> extensions_;
  std::vector<Edge*> extended_;
  std::vector<double> wanted_;
};

}  // namespace dexplan
