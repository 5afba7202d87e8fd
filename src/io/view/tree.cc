#include "io/view/tree.h"

#include <algorithm>
#include <set>

#include "base/spans.h"
#include "model/kinematics.h"

namespace dexplan {
namespace {

/// The first displacement of each free rotation.
std::vector<int> free_rotations(const Model& model) {
  std::vector<int> firsts;
  for (const Body& body : model.bodies) {
    if (body.joint == JointType::kFree) firsts.push_back(body.iv + 3);
  }
  return firsts;
}

double nearest_turn(double angle, double near) {
  return near + std::remainder(angle - near, 2 * kPi);
}

/// Of the ways to write q's rotations, takes the one nearest to the point `near`.
Vector chart_point(const Model& model, std::span<const double> q, const Vector& near) {
  Vector point(model.nv_objects());
  for (int v = 0; v < point.size(); ++v) point[v] = q[model.dofs[v].iq];
  for (const int v : free_rotations(model)) {
    const Vec3 rpy = to_rpy(to_matrix(quaternion_at(q, model.dofs[v].iq)));
    for (int i = 0; i < 3; ++i) point[v + i] = nearest_turn(rpy[i], near[v + i]);
  }
  return point;
}

/// J S J', where J takes a small displacement at this point to the change in its coordinates.
Matrix chart_reach(const Model& model, const Vector& point, const double* S) {
  const int n = model.nv_objects();
  Matrix J = Matrix::Identity(n, n);
  for (const int v : free_rotations(model)) {
    constexpr double kLeastCosine = 0.05;  // Roll and yaw are singular at a right-angled pitch.
    const double secant = 1 / std::max(std::cos(point[v + 1]), kLeastCosine);
    const double tangent = std::sin(point[v + 1]) * secant;
    const double c = std::cos(point[v + 2]);
    const double s = std::sin(point[v + 2]);
    J.block(v, v, 3, 3) << c * secant, s * secant, 0, -s, c, 0, c * tangent, s * tangent, 1;
  }
  const Matrix JS = J.lazyProduct(Eigen::Map<const Matrix>(S, n, n));
  return JS.lazyProduct(J.transpose());
}

Vector chart_goal(const SceneData& scene, const Vector& end) {
  Vector goal = chart_point(*scene.model, scene.task.goal.q, end);
  for (int v = 0; v < goal.size(); ++v) {
    const Dof& dof = scene.model->dofs[v];
    const bool unlimited = dof.angular() && std::isinf(dof.lower) && std::isinf(dof.upper);
    if (unlimited) goal[v] = nearest_turn(goal[v], end[v]);
    if (!scene.task.goal.aimed[v]) goal[v] = std::numeric_limits<double>::quiet_NaN();
  }
  return goal;
}

std::vector<int> sample_nodes(const SearchTree& tree) {
  constexpr int kMost = 200;  // More ellipses than this hide the tree.
  const int count = static_cast<int>(tree.reach.rows());
  std::set<int> nodes;
  for (int n = 0; n < count; n += 1 + count / kMost) nodes.insert(n);
  for (std::size_t i = 0; i < tree.path.size(); i += 1 + tree.path.size() / kMost) {
    if (tree.path[i] >= 0 && tree.path[i] < count) nodes.insert(tree.path[i]);
  }
  return {nodes.begin(), nodes.end()};
}

void check_tree_arrays(const Model& model, const SearchTree& tree) {
  const auto count = std::ssize(tree.parent);
  const int n = model.nv_objects();
  bool sound =
      tree.q.rows() == count && tree.q.cols() == model.nq() && std::ssize(tree.regrasp) == count &&
      (tree.reach.rows() == 0 || (tree.reach.rows() == count && tree.reach.cols() == n * n));
  for (int i = 0; i < count; ++i) sound = sound && tree.parent[i] < i;
  if (!sound) {
    throw InputError({}, "the plan's search tree does not fit the scene, or is damaged",
                     "plan again, or take the tree out of the plan");
  }
}

}  // namespace

TreeChart chart_tree(const SceneData& scene, const SearchTree& tree, const PlanSampler& sampler) {
  const Model& model = *scene.model;
  check_tree_arrays(model, tree);
  const int n = model.nv_objects();
  TreeChart chart;
  chart.names.assign(model.displacements.begin(), model.displacements.begin() + n);
  for (const int v : free_rotations(model)) {
    const std::string& object = model.instances[model.dofs[v].instance].name;
    int i = v;
    for (const char* angle : {".roll", ".pitch", ".yaw"}) chart.names[i++] = object + angle;
  }

  const Vector start = chart_point(model, scene.task.start, Vector::Zero(n));
  chart.nodes.resize(tree.q.rows(), n);
  for (int i = 0; i < tree.q.rows(); ++i) {
    const Vector near = tree.parent[i] < 0 ? start : Vector(chart.nodes.row(tree.parent[i]));
    chart.nodes.row(i) = chart_point(model, as_span(tree.q.row(i)), near);
  }
  Vector last = start;
  chart.trace.resize(std::ssize(sampler.knots()), n);
  for (int k = 0; k < chart.trace.rows(); ++k) {
    last = chart_point(model, as_span(sampler.knots()[k].q), last);
    chart.trace.row(k) = last;
  }
  chart.goal = chart_goal(scene, last);

  chart.sampled = sample_nodes(tree);
  chart.reach.resize(std::ssize(chart.sampled), n * n);
  for (int i = 0; i < chart.reach.rows(); ++i) {
    const int node = chart.sampled[i];
    const Matrix S = chart_reach(model, chart.nodes.row(node), tree.reach.row(node).data());
    chart.reach.row(i) = as_vector(as_span(S));
  }
  return chart;
}

}  // namespace dexplan
