#include "planning/paper/one_step.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "base/spans.h"
#include "dexplan/paper_rrt.h"
#include "dynamics/arguments.h"
#include "trajectory/rules.h"

namespace dexplan {
namespace {

/// Another edge is far cheaper than a second solve in extended precision.
constexpr cone::Settings kQuickSolve{.tolerance = 1e-6, .fallback = false};

}  // namespace

SearchOptions paper_search_options() {
  return {.goal_bias = 0.2,
          .regrasp_probability = 0.2,
          .step_size = 0.3,
          .max_iterations = 1000,
          .gamma = 1e-2,
          .one_step = true};
}

OneStep::OneStep(const SceneData& scene, const Scales& scales, const SearchOptions& options,
                 const PlanOptions& plan_options)
    : model_(*scene.model),
      task_(scene.task),
      scales_(scales),
      options_(options),
      plan_options_(plan_options),
      wary_(plan_options.refine),
      unit_(as_vector(scales.unit)),
      smoothing_{.smoothing = plan_options.smoothing,
                 .by_state = false,
                 .kappa = options.kappa,
                 .sigma = options.sigma * unit_.tail(model_.nu()),
                 .samples = options.samples,
                 .threads = plan_options.threads,
                 .tolerance = plan_options.smoothing == SmoothingScheme::kExact ? 1e-8 : 1e-4},
      linearizer_(model_),
      step_(model_),
      after_(model_),
      grasps_(model_, scales),
      table_(model_),
      ties_(plan_options.seed, -1),
      q_(model_.nq()),
      u_(model_.nu()),
      error_(model_.nv_objects()) {
  add_metric(task_.start, plan_options.seed);
}

int OneStep::nearest(const Tree& tree, const Goal& target) {
  if (options_.global_metric) return nearest_globally(tree, target);
  if (wary_ && target.q == task_.goal.q && !untried_.empty()) return untried_.begin()->second;
  return table_.nearest(target);
}

/// A new grasp is exactly as near as its parent, so one of the nearest is drawn at random.
int OneStep::nearest_globally(const Tree& tree, const Goal& target) {
  constexpr double kTie = 1e-3;  // [rad]
  distances_.clear();
  for (int node = 0; node < tree.size(); ++node) {
    target.residual(model_, tree.q(node), as_span(error_));
    for (int v = 0; v < error_.size(); ++v) {
      if (!model_.dofs[v].angular()) error_[v] *= options_.global_weight;
    }
    distances_.push_back(scaled_norm(scales_, as_span(error_)));
  }
  const double least = std::ranges::min(distances_);
  int chosen = 0;
  for (int node = 0, tied = 0; node < tree.size(); ++node) {
    if (distances_[node] <= least + kTie && ties_.index(++tied) == 0) chosen = node;
  }
  return chosen;
}

std::vector<double> OneStep::reach() const {
  const Matrix& B = metrics_.back().B();
  const Matrix product = B.lazyProduct(B.transpose());
  return {product.data(), product.data() + product.size()};
}

/// A link that only rests against an object has no exact derivative but zero. So that the
/// unsmoothed search has a chance, this moves the command just past each such surface.
void OneStep::press_lightly(std::span<const double> q) {
  const double near = 0.02 * scales_.size;
  const int objects = model_.nv_objects();
  step_.place(q);
  Vector slope(model_.nv());
  for (std::size_t c = 0; c < step_.contacts().size(); ++c) {
    const cone::Cone& cone = step_.program().cones[c];
    if (cone.offset[0] > near || cone.columns.front() >= objects) continue;
    slope.setZero();
    for (std::size_t k = 0; k < cone.columns.size(); ++k) {
      slope[cone.columns[k]] = step_.program().columns_of(cone)[k][0] * unit_[cone.columns[k]];
    }
    const auto by_command = slope.tail(model_.nu());
    const double depth = std::max(cone.offset[0], 0.0) + near / 4;
    u_ -= depth / (by_command.squaredNorm() + near * near) *
          by_command.cwiseProduct(unit_.tail(model_.nu()));
  }
}

void OneStep::add_metric(std::span<const double> q, std::uint64_t seed) {
  u_ = as_vector(model_.actuation.joints(q));
  if (smoothing_.smoothing == SmoothingScheme::kExact) press_lightly(q);
  smoothing_.seed = seed;
  linearizer_.run(q, as_span(u_), smoothing_, linear_);
  metrics_.emplace_back(model_, unit_, linear_, options_.gamma);
  table_.add(metrics_.back());
  untried_.emplace(metrics_.back().distance(task_.goal, error_), std::ssize(metrics_) - 1);
}

bool OneStep::take_step(std::span<const double> q, const Vector& lean, Vector change) {
  constexpr double kDeepest = 0.05;  // [sizes]
  constexpr int kMostHalvings = 2;
  step_.place(q);
  for (int halvings = 0; halvings <= kMostHalvings; ++halvings, change /= 2) {
    u_ = as_vector(model_.actuation.joints(q)) +
         (lean + change).cwiseProduct(unit_.tail(model_.nu()));
    model_.actuation.clamp(as_span(u_));
    if (step_.solve(as_span(u_), solver_, kInfinity, kQuickSolve) != StepStatus::kSolved)
      return false;
    step_.next(as_span(q_));
    if (!wary_) return true;
    after_.find_contacts(as_span(q_));
    if (penetration(after_) < kDeepest * scales_.size) return true;
  }
  return false;
}

bool OneStep::step_toward_target(Edge& edge) {
  const LocalMetric& metric = metrics_[edge.parent];
  // A second step from one node toward the goal would only repeat the first.
  if (edge.to_goal && untried_.erase({metric.distance(task_.goal, error_), edge.parent}) == 0)
    return false;
  metric.error_to(edge.extension.target, error_);
  Matrix B = metric.B();
  for (int v = 0; v < B.rows(); ++v) {
    if (!edge.extension.target.aimed[v]) B.row(v).setZero();
  }
  // The barrier grips from a distance, but the exact step only as hard as it is told to. So the
  // command leans against a share of the barrier's push.
  constexpr double kLean = 0.4;
  const auto q = edge.lead_in.q(0);
  const int nu = model_.nu();
  const Vector lean =
      (wary_ ? kLean : 0) * (as_vector(q) - metric.centre()).tail(nu).cwiseQuotient(unit_.tail(nu));
  error_ -= B.lazyProduct(lean);
  // Least squares, damped as the metric is, and no longer than the step size.
  Matrix spread = B.lazyProduct(B.transpose());
  spread.diagonal().array() += options_.gamma;
  spread.llt().solveInPlace(error_);
  const Vector change = B.transpose().lazyProduct(error_);
  const double share = options_.step_size / std::max(change.norm(), options_.step_size);
  if (!take_step(q, lean, share * change)) return false;
  edge.extension.path.start_from(edge.lead_in, 0);
  edge.extension.path.push(SegmentKind::kContact, as_span(q_), as_span(u_));
  return true;
}

bool OneStep::jump_to_grasp(Edge& edge) {
  // A long step's glide leaves the objects a little aloft, even where they could be let go.
  constexpr double kLongestFall = 0.1;  // [units]
  q_ = as_vector(edge.lead_in.q(0));
  if (wary_ &&
      unheld_motion(as_span(q_), step_, solver_).share_of({scales_.size, 1}) > kLongestFall)
    return false;
  if (plan_options_.contact_sampler) {
    const std::optional<Vector> joints = plan_options_.contact_sampler(q_, edge.random.bits());
    if (!joints) return false;
    check_command(model_, as_span(*joints));
    q_.tail(model_.nu()) = *joints;
    model_.actuation.clamp(as_span(q_).last(model_.nu()));
    step_.find_contacts(as_span(q_));
    // The step before may have left the objects in overlap with an obstacle.
    std::erase_if(step_.contacts(), [&](const Contact& contact) {
      return !involves(model_, model_.cluster_pairs[contact.cluster_pair], Role::kRobot);
    });
    if (penetration(step_) > allowed::kPenetration) return false;
  } else {
    if (!grasps_.sample_blindly(as_span(q_), edge.random)) return false;
    q_ = as_vector(grasps_.grasp());
  }
  edge.lead_in.push_transit(as_span(q_));
  edge.extension.path.start_from(edge.lead_in, 1);
  return true;
}

/// Whether shapes are wedged into each other at q_, so that no step leads on from there.
bool OneStep::is_jammed() {
  after_.find_contacts(as_span(q_));
  if (penetration(after_) == 0) return false;
  after_.build();
  return after_.solve(model_.actuation.joints(after_.q()), solver_, kInfinity, kQuickSolve) !=
         StepStatus::kSolved;
}

void OneStep::extend(Edge& edge) {
  if (!(edge.regrasp ? jump_to_grasp(edge) : step_toward_target(edge)) || is_jammed()) {
    edge.outcome = edge.regrasp ? Outcome::kNoGrasp : Outcome::kStalled;
    return;
  }
  add_metric(as_span(q_), edge.random.bits());
  edge.outcome = Outcome::kAdded;
  edge.nodes = {edge.extension.path.last()};
  edge.aloft = {0};
  edge.reach = reach();
  // Refining a path is costly, so an arrival counts only if it is nearer than those before.
  const double miss =
      task_.goal.error(model_, as_span(q_), as_span(error_)).share_of(task_.goal.tolerance);
  edge.to_goal = options_.stop_at_goal && miss <= 1 && miss < closest_;
  edge.extension.stop = edge.to_goal ? Stop::kArrived : Stop::kOutOfSteps;
  if (edge.to_goal) closest_ = miss;
}

}  // namespace dexplan
