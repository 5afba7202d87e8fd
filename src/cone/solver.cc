// Chooses which constraints the kernels see, and what to do when they fail.
#include "cone/solver.h"

#include <algorithm>
#include <cmath>

namespace dexplan::cone {
namespace {

/// The quick kernels nearly always finish in half as many. Past this, the fallback is cheaper than
/// keeping the other lanes waiting.
constexpr int kQuickIterations = 40;

const Kernels* kernels_for([[maybe_unused]] InstructionSet set) {
#ifdef __x86_64__
  if (set == InstructionSet::kAvx512) return &kAvx512Kernels;
  if (set == InstructionSet::kAvx2) return &kAvx2Kernels;
#endif
  return &kBaselineKernels;
}

/// Puts to use each constraint that x leaves within its slack of acting, and returns whether x
/// violates any of those that were not in use before.
bool enlist(const Problem& problem, std::span<const double> x, double cone_slack,
            double bound_slack) {
  constexpr double kRounding = 1e-12;
  const Program& program = *problem.program;
  std::vector<char>& in_use = problem.solution->in_use;
  bool violated = false;
  const auto consider = [&](std::size_t index, double room, double slack) {
    if (in_use[index] || room >= slack) return;
    in_use[index] = 1;
    violated |= room < -kRounding;
  };
  for (std::size_t c = 0; c < program.cones.size(); ++c) {
    if (in_use[c]) continue;
    const Triple s = program.slack(program.cones[c], x);
    consider(c, s[0] - std::sqrt(s[1] * s[1] + s[2] * s[2]), cone_slack);
  }
  for (int j = 0; j < program.n; ++j) {
    consider(bound_index(program, j, 1), x[j] - program.lower[j], bound_slack);
    consider(bound_index(program, j, -1), program.upper[j] - x[j], bound_slack);
  }
  return violated;
}

void choose_constraints(const Problem& problem, double cone_slack, double bound_slack) {
  const Program& program = *problem.program;
  std::vector<char>& in_use = problem.solution->in_use;
  in_use.assign(bound_index(program, program.n, 1), 0);
  // A barrier acts at any distance.
  if (program.barrier > 0) std::fill_n(in_use.begin(), program.cones.size(), 1);
  enlist(problem, program.guess, cone_slack, bound_slack);
}

}  // namespace

Solver::Solver(InstructionSet set) : kernels_(kernels_for(set)) {}

void Solver::solve(const Program& program, Solution& solution, const Settings& settings) {
  const Problem problem{&program, &solution};
  solve_batch({&problem, 1}, settings);
}

void Solver::solve_batch(std::span<const Problem> problems, const Settings& settings) {
  for (const Problem& problem : problems) {
    problem.solution->iterations = 0;
    problem.solution->used_fallback = false;
    choose_constraints(problem, problem.program->cone_slack, problem.program->bound_slack);
  }
  pending_.assign(problems.begin(), problems.end());
  while (!pending_.empty()) {
    // A batch has as many slots as its busiest lane needs, so programs of like size go together.
    if (std::ssize(pending_) > kernels_->lanes) {
      std::ranges::sort(pending_, {}, [](const Problem& problem) {
        return std::ranges::count(problem.solution->in_use, 1);
      });
    }
    run_kernels(pending_, settings);
    std::erase_if(pending_, [&](const Problem& problem) {
      if (problem.solution->status != StepStatus::kSolved) {
        if (settings.fallback) fall_back(problem, settings);
        return true;
      }
      const Program& program = *problem.program;
      return !enlist(problem, problem.solution->x, program.cone_slack, program.bound_slack);
    });
  }
}

void Solver::run_kernels(std::span<const Problem> problems, const Settings& settings) {
  while (!problems.empty()) {
    const auto chunk = problems.first(std::min<std::size_t>(problems.size(), kernels_->lanes));
    problems = problems.subspan(chunk.size());
    const bool alone = chunk.size() == 1;
    Packed& packed = packer_.pack(chunk, alone ? 1 : kernels_->lanes, settings.response_from);
    packed.tolerance = settings.tolerance;
    packed.max_iterations = std::min(settings.max_iterations, kQuickIterations);
    (alone ? kernels_->solve_one : kernels_->solve_lanes)(packed);
    packer_.unpack(chunk);
  }
}

void Solver::run_carefully(const Problem& problem, const Settings& settings) {
  constexpr double kEvery = std::numeric_limits<double>::infinity();
  choose_constraints(problem, kEvery, kEvery);
  Packed& packed = packer_.pack({&problem, 1}, 1, settings.response_from);
  packed.tolerance = settings.tolerance;
  packed.max_iterations = settings.max_iterations;
  solve_carefully(packed);
  packer_.unpack({&problem, 1});
}

void Solver::fall_back(const Problem& problem, const Settings& settings) {
  Solution& solution = *problem.solution;
  solution.used_fallback = true;
  run_carefully(problem, settings);
  if (solution.status != StepStatus::kSolved && is_infeasible(*problem.program)) {
    solution.status = StepStatus::kJammed;
  }
}

/// Finds the least t, a new first variable, for which some x puts every s + (t, 0, 0) in its cone.
/// That program always has an interior, so it solves where the original cannot.
bool Solver::is_infeasible(const Program& program) {
  constexpr double kWeightOnX =
      1e-8;  // Keeps x finite, and moves t by far less than kLeastOverlap.
  constexpr double kLeastOverlap = 1e-6;
  const int n = program.n + 1;
  elastic_.reset(n);
  for (int j = 0; j < n; ++j) {
    elastic_.H[j * n + j] = j == 0 ? 1 : kWeightOnX;
    elastic_.g[j] = 0;
  }
  std::ranges::copy(program.lower, elastic_.lower.begin() + 1);
  std::ranges::copy(program.upper, elastic_.upper.begin() + 1);
  elastic_columns_.resize(program.G.size() + program.cones.size());
  std::span<int> unused = elastic_columns_;
  for (const Cone& cone : program.cones) {
    const std::span<int> columns = unused.first(cone.columns.size() + 1);
    unused = unused.subspan(columns.size());
    columns[0] = 0;
    std::ranges::transform(cone.columns, columns.begin() + 1, [](int j) { return j + 1; });
    const std::span<Triple> G = elastic_.add_cone(cone.group, columns, cone.offset);
    G[0] = {1, 0, 0};
    std::ranges::copy(program.columns_of(cone), G.begin() + 1);
  }
  elastic_.primal_scale = elastic_.dual_scale = program.primal_scale;
  run_carefully({&elastic_, &elastic_solution_}, {});
  return elastic_solution_.status == StepStatus::kSolved && elastic_solution_.x[0] > kLeastOverlap;
}

}  // namespace dexplan::cone
