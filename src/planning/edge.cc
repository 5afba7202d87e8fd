#include "planning/edge.h"

#include <algorithm>

#include "base/budget.h"
#include "base/spans.h"
#include "dynamics/arguments.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

constexpr int kGraspTries = 4;
constexpr double kLeastProgress = 0.1;  // [units] Toward a subgoal, for an edge to be kept.
constexpr int kNodeSpacing = 12;        // [steps]

}  // namespace

Extender::Extender(const Model& model, const Scales& scales, const ContactSampler& sampler)
    : model_(model),
      scales_(scales),
      user_sampler_(sampler),
      steering_(model, scales, solver_),
      regrasper_(model, scales, solver_),
      ik_(model, scales),
      grasps_(model, scales),
      batch_(model),
      wanted_(model.nv_objects()) {}

/// Many edges start at one node, and the first that lets go there does the work for the rest.
bool Extender::release(Edge& edge, std::span<const Edge> earlier) {
  for (const Edge& other : earlier) {
    if (other.parent != edge.parent || !other.regrasp) continue;
    if (!other.held) edge.lead_in = other.lead_in;
    return !other.held;
  }
  return regrasper_.release(edge.lead_in, edge.extension.params);
}

/// Frees the joints that are to regrasp: all of them if the objects can be left, or else one
/// limb's.
bool Extender::let_go(Edge& edge, std::span<const Edge> earlier) {
  edge.mobile.assign(model_.nu(), 1);
  edge.gaited = false;
  if (!edge.held && release(edge, earlier)) return true;
  edge.held = true;
  const std::vector<Limb>& limbs = grasps_.limbs();
  if (limbs.size() < 2 || user_sampler_) return false;
  // Where a ball can be set down instead, that is much the safer way.
  if (regrasper_.could_roll(edge.lead_in.q(0), edge.extension.params)) return false;
  edge.gaited = true;
  for (int tries = 0; tries < 2; ++tries) {
    edge.lead_in.truncate(1);
    edge.mobile.assign(model_.nu(), 0);
    for (const int j : limbs[edge.random.index(limbs.size())].commands) edge.mobile[j] = 1;
    if (regrasper_.unload(edge.lead_in, edge.mobile, edge.extension.params)) return true;
  }
  return false;
}

/// Joins the lead-in to a grasp that has proved useful.
bool Extender::reach_grasp(Edge& edge) {
  return !edge.regrasp || edge.gaited ||
         regrasper_.transit(edge.lead_in, edge.extension.path.q(0), edge.extension.params,
                            edge.random);
}

bool Extender::find_grasp(Edge& edge) {
  const auto q = edge.lead_in.q(edge.lead_in.last());
  Path& path = edge.extension.path;
  path.truncate(0);
  if (user_sampler_) {
    Vector grasp = as_vector(q);
    const std::optional<Vector> joints = user_sampler_(grasp, edge.random.bits());
    if (!joints) return false;
    check_command(model_, as_span(*joints));
    grasp.tail(model_.nu()) = *joints;
    model_.actuation.clamp(as_span(grasp).last(model_.nu()));
    ik_.set(as_span(grasp));
    path.push_transit(as_span(grasp));
    return ik_.avoid(0, 0) <= allowed::kPenetration;
  }
  edge.extension.target.residual(model_, q, wanted_);
  for (int tries = 0; tries < kGraspTries; ++tries) {
    if (!grasps_.sample(q, wanted_, edge.mobile, edge.random)) continue;
    if (edge.gaited) {
      // The objects shift a little on the way, so the extension can only start once the limb is
      // there.
      if (!regrasper_.gait(edge.lead_in, grasps_.grasp(), edge.mobile, edge.extension.params,
                           edge.random))
        return false;
      path.start_from(edge.lead_in, edge.lead_in.last());
    } else {
      path.push_transit(grasps_.grasp());
    }
    return true;
  }
  return false;
}

void Extender::run(std::span<Edge> edges) {
  extensions_.clear();
  extended_.clear();
  for (Edge& edge : edges) {
    if (out_of_time()) {
      edge.outcome = Outcome::kNoGrasp;
      continue;
    }
    if (!edge.regrasp) {
      edge.extension.path.start_from(edge.lead_in, 0);
    } else if (!let_go(edge, edges.first(&edge - edges.data()))) {
      edge.outcome = Outcome::kHeld;
      continue;
    } else if (!find_grasp(edge)) {
      edge.outcome = Outcome::kNoGrasp;
      continue;
    }
    extensions_.push_back(&edge.extension);
    extended_.push_back(&edge);
  }
  steering_.run(extensions_);

  // A transit costs more than trying a grasp, so only the grasps that did well get one.
  for (Edge* edge : extended_) {
    const Extension& extension = edge->extension;
    const double least = edge->to_goal ? 0.0 : kLeastProgress;
    if (extension.stop != Stop::kArrived && extension.progress <= least) {
      edge->outcome = extension.stop == Stop::kRefused ? Outcome::kRefused : Outcome::kStalled;
    } else if (!reach_grasp(*edge)) {
      edge->outcome = Outcome::kNoTransit;
    } else {
      edge->outcome = Outcome::kAdded;
    }
  }
  measure_reach(edges);
}

/// Chooses the nodes along each edge, and linearises the smoothed step at each for its metric.
void Extender::measure_reach(std::span<Edge> edges) {
  const int n = model_.nv_objects();
  const int nu = model_.nu();
  nodes_.clear();
  for (Edge& edge : edges) {
    edge.nodes.clear();
    if (edge.outcome != Outcome::kAdded) continue;
    // Nodes along the edge let others branch off before it ran into trouble.
    const int last = edge.extension.path.last();
    for (int knot = kNodeSpacing; knot < last - kNodeSpacing / 2; knot += kNodeSpacing)
      edge.nodes.push_back(knot);
    edge.nodes.push_back(last);
    edge.aloft.assign(edge.nodes.size(), 0);
    edge.reach.assign(edge.nodes.size() * n * n, 0);
    for (int k = 0; k < std::ssize(edge.nodes); ++k) nodes_.emplace_back(&edge, k);
  }
  // A barrier that holds a link this far off a surface that it is told to touch.
  const double blur = 0.02 * scales_.size;
  const double kappa = 2 / (scales_.robot_stiffness * blur * blur);
  const auto prepare = [&](int index, Step& step) {
    const auto [edge, k] = nodes_[index];
    step.place(edge->extension.path.q(edge->nodes[k]));
    step.command(edge->extension.path.u(edge->nodes[k]), kappa);
  };
  const auto collect = [&](int index, const Step& step, int) {
    const auto [edge, k] = nodes_[index];
    const auto supports = [&](const Contact& contact) { return is_support(model_, contact); };
    edge->aloft[k] = scales_.weight > 0 && std::ranges::none_of(step.contacts(), supports);
    if (step.solution().status == StepStatus::kNumericalFailure) return;
    const std::vector<double>& response = step.solution().response;
    for (int j = 0; j < nu; ++j) {
      const double gain = std::pow(model_.actuation[j].stiffness * scales_.unit[n + j], 2);
      for (int e = 0; e < n * n; ++e) {
        edge->reach[k * n * n + e] += gain * response[e / n * nu + j] * response[e % n * nu + j] /
                                      (scales_.unit[e / n] * scales_.unit[e % n]);
      }
    }
  };
  const cone::Settings rough{
      .tolerance = 1e-3, .max_iterations = 15, .response_from = n, .fallback = false};
  batch_.run(static_cast<int>(nodes_.size()), 1, rough, std::cref(prepare), std::cref(collect));
}

}  // namespace dexplan
