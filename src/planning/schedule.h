#pragma once

#include <array>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "base/budget.h"

namespace dexplan {

/// Runs work that comes in numbered jobs, each made from the results of those before it.
///
/// Job k is prepared when exactly the jobs up to k - window have been committed, whatever the
/// number of threads and however long each job took. So the outcome is the same on any machine's
/// cores.
class Schedule {
 public:
  static constexpr int kMostJobs = 64;  ///< In progress at once. Job k uses slot k % kMostJobs.

  struct Work {
    /// How many jobs may be in progress. It may depend only on what has been committed.
    std::function<int()> window;
    std::function<void(int slot)> prepare;
    /// Runs on any thread, beside other jobs and beside prepare() and commit().
    std::function<void(int slot, int worker)> run;
    /// In order. Returns false to pause, and is then called for the same job when the work resumes.
    std::function<bool(int slot)> commit;
  };

  /// Workers are numbered from 0 to threads - 1.
  Schedule(Work work, int threads) : work_(std::move(work)), threads_(threads) {}
  Schedule(const Schedule&) = delete;
  Schedule& operator=(const Schedule&) = delete;
  /// Waits for the jobs that are running.
  ~Schedule();

  /// Works on this thread too, until commit() pauses or this thread's budget is spent. Jobs that
  /// other threads have begun go on meanwhile, under the same budget, but none is committed.
  /// An exception from any callback is passed on.
  void resume();

 private:
  static int slot(std::int64_t job) { return static_cast<int>(job % kMostJobs); }
  void serve(int worker);
  void take_job(int worker, std::unique_lock<std::mutex>& lock);
  void commit_finished();
  void top_up();

  const Work work_;
  const int threads_;
  Budget* const budget_ = Budget::current();
  std::mutex mutex_;
  std::condition_variable changed_;
  std::int64_t prepared_ = 0;
  std::int64_t started_ = 0;
  std::int64_t committed_ = 0;
  std::array<bool, kMostJobs> done_{};
  bool paused_ = true;
  bool over_ = false;
  std::exception_ptr error_;
  std::vector<std::jthread> helpers_;
};

}  // namespace dexplan
