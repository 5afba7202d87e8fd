// The cone solver's part of dexplan._core._testing.
#include "arrays.h"
#include "base/spans.h"
#include "dexplan/simulator.h"
#include "dynamics/step.h"
#include "stopwatch.h"
#include "task/scene_data.h"

namespace dexplan::python {
namespace {

/// Steps to take: one for each row of both.
struct StepRows {
  StepRows(const Scene& scene, nb::handle q_rows, nb::handle u_rows)
      : q(to_rows(q_rows, "q", scene.coordinates())), u(to_rows(u_rows, "u", scene.commands())) {
    if (q.rows() != u.rows()) throw nb::value_error("q and u need as many rows as each other");
  }

  void prepare(Eigen::Index row, Step& step) const {
    step.place(as_span(q.row(row)));
    step.command(as_span(u.row(row)));
  }

  Matrix q;
  Matrix u;
};

nb::tuple dense_program(const Scene& scene, const ArrayLike& q, const ArrayLike& u) {
  Step step(*scene.data().model);
  StepRows(scene, q, u).prepare(0, step);
  const cone::Program& program = step.program();
  Matrix H = Matrix::Zero(program.n, program.n);
  for (int i = 0; i < program.n; ++i) {
    for (int j = i; j <= program.band[i]; ++j) H(i, j) = H(j, i) = program.H[i * program.n + j];
  }
  Matrix G = Matrix::Zero(3 * std::ssize(program.cones), program.n);
  Vector offset(G.rows());
  Eigen::Index row = 0;
  for (const cone::Cone& cone : program.cones) {
    offset.segment<3>(row) = as_vector(cone.offset);
    for (std::size_t k = 0; k < cone.columns.size(); ++k) {
      G.block<3, 1>(row, cone.columns[k]) = as_vector(program.columns_of(cone)[k]);
    }
    row += 3;
  }
  return nb::make_tuple(H, program.g, G, offset, program.lower, program.upper);
}

std::map<std::string, cone::InstructionSet> instruction_sets_by_name() {
  std::map<std::string, cone::InstructionSet> sets;
  for (const auto set : cone::supported_instruction_sets()) sets[to_string(set)] = set;
  return sets;
}

/// Only the solver is timed. It meets each program soon after it was built, as in a search.
nb::tuple solve_programs(const Scene& scene, const ArrayLike& q, const ArrayLike& u,
                         const std::string& instruction_set, bool batched) {
  constexpr Eigen::Index kChunk = 32;
  const StepRows rows(scene, q, u);
  cone::Solver solver(instruction_sets_by_name().at(instruction_set));
  std::vector<Step> steps(kChunk, Step(*scene.data().model));
  std::vector<StepStatus> status;
  Matrix x(rows.q.rows(), scene.data().model->nv());
  double seconds = 0;
  int fallbacks = 0;
  for (Eigen::Index first = 0; first < x.rows(); first += kChunk) {
    std::vector<cone::Problem> problems;
    for (Eigen::Index i = 0; i < std::min(kChunk, x.rows() - first); ++i) {
      rows.prepare(first + i, steps[i]);
      problems.push_back(steps[i].problem());
    }
    seconds += seconds_for([&] {
      if (batched) {
        solver.solve_batch(problems);
      } else {
        for (const auto& [program, solution] : problems) solver.solve(*program, *solution);
      }
    });
    for (const cone::Problem& problem : problems) {
      x.row(std::ssize(status)) = as_vector(problem.solution->x);
      status.push_back(problem.solution->status);
      fallbacks += problem.solution->used_fallback ? 1 : 0;
    }
  }
  return nb::make_tuple(status, x, seconds, fallbacks);
}

double time_steps(const Scene& scene, const ArrayLike& q, const ArrayLike& u) {
  const StepRows rows(scene, q, u);
  Simulator simulator(scene);
  return seconds_for([&] {
    for (Eigen::Index i = 0; i < rows.q.rows(); ++i) simulator.step(rows.q.row(i), rows.u.row(i));
  });
}

/// The iterations that one step takes, and the columns of each cone that the solver kept in use.
nb::tuple solver_work(const Scene& scene, const ArrayLike& q, const ArrayLike& u) {
  Step step(*scene.data().model);
  StepRows(scene, q, u).prepare(0, step);
  cone::Solver().solve(step.program(), *step.problem().solution);
  std::vector<std::vector<int>> columns;
  for (std::size_t c = 0; c < step.program().cones.size(); ++c) {
    const std::span<const int> of_cone = step.program().cones[c].columns;
    if (step.solution().in_use[c] != 0) columns.emplace_back(of_cone.begin(), of_cone.end());
  }
  return nb::make_tuple(step.solution().iterations, columns);
}

/// Floating-point operations a second, from twelve independent chains of fused multiply-adds.
std::optional<double> peak_rate([[maybe_unused]] const std::string& instruction_set) {
#ifdef __x86_64__
#define DEXPLAN_CHAINS(instructions)                                                              \
  asm volatile(                                                                                   \
      ".irp i,0,1,2,3,4,5,6,7,8,9,10,11,15\n vxorpd %%xmm\\i, %%xmm\\i, %%xmm\\i\n .endr\n"       \
      "1:\n .irp i,0,1,2,3,4,5,6,7,8,9,10,11\n " instructions                                     \
      " \n .endr\n dec %0\n jnz 1b\n"                                                             \
      "vzeroupper"                                                                                \
      : "+r"(left)::"cc", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", \
        "xmm9", "xmm10", "xmm11", "xmm15")
  constexpr std::int64_t kRounds = 2'000'000;
  const cone::InstructionSet set = instruction_sets_by_name().at(instruction_set);
  if (set == cone::InstructionSet::kBaseline) return std::nullopt;
  const bool wide = set == cone::InstructionSet::kAvx512;
  const double seconds = seconds_for([wide] {
    std::int64_t left = kRounds;
    if (wide) DEXPLAN_CHAINS("vfmadd231pd %%zmm15, %%zmm15, %%zmm\\i");
    if (!wide) DEXPLAN_CHAINS("vfmadd231pd %%ymm15, %%ymm15, %%ymm\\i");
  });
#undef DEXPLAN_CHAINS
  return kRounds * 12 * 2 * (wide ? 8.0 : 4.0) / seconds;
#else
  return std::nullopt;
#endif
}

}  // namespace

void bind_solver_testing(nb::module_& testing) {
  testing.def("program", &dense_program, "One exact step's (H, g, G, offset, lower, upper).");
  testing.def(
      "instruction_sets",
      [] {
        Names names;
        for (const auto set : cone::supported_instruction_sets())
          names.emplace_back(to_string(set));
        return names;
      },
      "Those that this machine can run, narrowest first.");
  testing.def("solve", &solve_programs,
              "Solves a step for each row of q and u: (statuses, x, seconds, fallbacks).");
  testing.def("solver_work", &solver_work, "One step's iterations, and its used cones' columns.");
  testing.def("peak_rate", &peak_rate, "Operations a second; None without fused multiply-add.");
  testing.def("time_steps", &time_steps, "Seconds for a C++ step() on each row of q and u.");
}

}  // namespace dexplan::python
