#pragma once

#include <functional>

namespace dexplan {

/// Work that comes in numbered jobs, each made from the results of those before it.
///
/// Job k is prepared when exactly the jobs up to k - window have been committed, whatever the
/// number of threads and however long each job took. So the outcome is the same on any machine's
/// cores.
struct Schedule {
  static constexpr int kMostJobs = 64;  ///< In progress at once. Job k uses slot k % kMostJobs.

  /// How many jobs may be in progress. It may depend only on what has been committed.
  std::function<int()> window;
  std::function<void(int slot)> prepare;
  /// Runs on any thread, beside other jobs and beside prepare() and commit().
  std::function<void(int slot, int worker)> work;
  /// In order. Returns whether to go on.
  std::function<bool(int slot)> commit;
  /// Between jobs, on the thread that called run(), and never beside prepare() or commit().
  /// Returns whether to go on.
  std::function<bool()> poll;

  /// Workers are numbered from 0 to threads - 1. An exception from any callback is passed on.
  void run(int threads) const;
};

}  // namespace dexplan
