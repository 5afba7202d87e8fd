#include "dynamics/batch.h"

#include <algorithm>
#include <array>

#include "base/parallel.h"

namespace dexplan {

void StepBatch::run(int count, int threads, const cone::Settings& settings, const Prepare& prepare,
                    const Collect& collect) {
  const int chunks = (count + kChunk - 1) / kChunk;
  workers_.resize(std::max<std::size_t>(workers_.size(), std::min(chunks, thread_count(threads))));
  const auto run_chunk = [&](int chunk, int index) {
    Worker& worker = workers_[index];
    const int first = chunk * kChunk;
    const int size = std::min(kChunk, count - first);
    while (std::ssize(worker.steps) < size) worker.steps.emplace_back(*model_);
    std::array<cone::Problem, kChunk> problems;
    for (int i = 0; i < size; ++i) {
      prepare(first + i, worker.steps[i]);
      problems[i] = worker.steps[i].problem();
    }
    worker.solver.solve_batch(std::span(problems).first(size), settings);
    for (int i = 0; i < size; ++i) {
      worker.steps[i].finish(worker.solver, settings);
      collect(first + i, worker.steps[i], index);
    }
  };
  parallel_for(chunks, threads, std::cref(run_chunk));
}

}  // namespace dexplan
