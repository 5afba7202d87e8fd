#include "dexplan/simulator.h"

#include <fmt/core.h>

#include <utility>

#include "base/spans.h"
#include "dynamics/arguments.h"
#include "dynamics/batch.h"
#include "dynamics/linearizer.h"
#include "dynamics/step.h"
#include "task/scene_data.h"

namespace dexplan {

struct Simulator::Impl {
  explicit Impl(Scene shared)
      : scene(std::move(shared)), model(*scene.data().model), step(model), batch(model) {}

  Scene scene;
  const Model& model;
  Step step;
  cone::Solver solver;
  StepResult result;
  StepBatch batch;
  std::unique_ptr<Linearizer> linearizer;  ///< Made at its first use.
  LinearModel linear_model;
};

Simulator::Simulator(Scene scene) : impl_(std::make_unique<Impl>(std::move(scene))) {}
Simulator::Simulator(Simulator&& other) noexcept = default;
Simulator& Simulator::operator=(Simulator&& other) noexcept = default;
Simulator::~Simulator() = default;

const Scene& Simulator::scene() const { return impl_->scene; }

const StepResult& Simulator::step(const ConstVectorRef& q, const ConstVectorRef& u,
                                  const StepOptions& options) {
  check_configuration(impl_->model, as_span(q));
  check_command(impl_->model, as_span(u));
  const cone::Settings settings = solver_settings(options);
  Step& step = impl_->step;
  StepResult& result = impl_->result;
  step.set_friction_sides(options.friction_sides);
  step.place(as_span(q));
  result.status = step.solve(as_span(u), impl_->solver, options.kappa, settings);
  result.iterations = step.solution().iterations;
  result.q_next.resize(q.size());
  step.next(as_span(result.q_next));
  return result;
}

std::vector<ContactForce> Simulator::contacts() const {
  const Model& model = impl_->model;
  const auto link = [&](int geom) { return model.links[model.geoms[geom].link].name; };
  const auto to_eigen = [](const Vec3& v) { return Eigen::Vector3d(v.x, v.y, v.z); };
  std::vector<ContactForce> forces;
  for (const Contact& contact : impl_->step.contacts()) {
    const auto [a, b] = model.pairs[contact.pair].geoms();
    const Vec3 force = impl_->step.force(static_cast<int>(forces.size()));
    forces.push_back({link(a), link(b), contact.distance, to_eigen(contact.point),
                      to_eigen(contact.normal), to_eigen(force)});
  }
  return forces;
}

BatchResult Simulator::step_batch(const ConstMatrixRef& q, const ConstMatrixRef& u,
                                  const StepOptions& options, int threads) {
  if (q.rows() != 1 && q.rows() != u.rows()) {
    throw InputError({}, fmt::format("q has {} rows, but u has {}", q.rows(), u.rows()),
                     "give one configuration for each command, or one for them all");
  }
  for (const auto& row : q.rowwise()) check_configuration(impl_->model, as_span(row));
  for (const auto& row : u.rowwise()) check_command(impl_->model, as_span(row));
  BatchResult result{std::vector<StepStatus>(u.rows()), Matrix(u.rows(), impl_->model.nq())};
  impl_->batch.run(
      static_cast<int>(u.rows()), threads, solver_settings(options),
      [&](int i, Step& step) {
        step.set_friction_sides(options.friction_sides);
        step.place(as_span(q.row(q.rows() == 1 ? 0 : i)));
        step.command(as_span(u.row(i)), options.kappa);
      },
      [&](int i, const Step& step, int) {
        result.status[i] = step.solution().status;
        step.next(as_span(result.q_next.row(i)));
      });
  return result;
}

const LinearModel& Simulator::linearize(const ConstVectorRef& q, const ConstVectorRef& u,
                                        const LinearizeOptions& options) {
  check_configuration(impl_->model, as_span(q));
  check_command(impl_->model, as_span(u));
  if (!impl_->linearizer) impl_->linearizer = std::make_unique<Linearizer>(impl_->model);
  impl_->linearizer->run(as_span(q), as_span(u), options, impl_->linear_model);
  return impl_->linear_model;
}

}  // namespace dexplan
