// The search's part of dexplan._core._testing.
#include "arrays.h"
#include "base/spans.h"
#include "planning/tree.h"
#include "stopwatch.h"

namespace dexplan::python {
namespace {

/// Every node is a child of the first, and the queries alternate between the two metrics.
nb::tuple time_tree(const Scene& scene, const ArrayLike& node_rows, const ArrayLike& reach_rows,
                    const ArrayLike& target_rows) {
  const Model& model = *scene.data().model;
  const std::size_t objects = model.nv_objects();
  const Matrix q = to_rows(node_rows, "q", model.coordinates);
  const Matrix reach = to_rows(reach_rows, "reach", Names(objects * objects));
  const Matrix targets = to_rows(target_rows, "targets", model.coordinates);
  if (q.rows() == 0 || reach.rows() != q.rows()) throw nb::value_error("give each node a reach");

  const Scales scales(model);
  Tree tree(model, scales, scene.search_options().gamma);
  Path knots(model);
  for (const auto row : q.rowwise()) knots.push_transit(as_span(row));
  const double adding = seconds_for([&] {
    for (int i = 0; i < q.rows(); ++i) {
      tree.extend(knots, i, i + 1);
      tree.add(i == 0 ? -1 : 0, i, as_span(reach.row(i)));
    }
  });
  Goal target = scene.data().task.goal;
  const double choosing = seconds_for([&] {
    for (int i = 0; i < targets.rows(); ++i) {
      std::ranges::copy(as_span(targets.row(i)), target.q.begin());
      tree.nearest(target, i % 2 == 0, false, false);
    }
  });
  return nb::make_tuple(adding, choosing);
}

}  // namespace

void bind_search_testing(nb::module_& testing) {
  testing.def("time_tree", &time_tree,
              "Seconds to add all the nodes to a tree, and to find the nearest to every target.");
}

}  // namespace dexplan::python
