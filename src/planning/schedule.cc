#include "planning/schedule.h"

#include <algorithm>
#include <array>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace dexplan {
namespace {

class Runner {
 public:
  Runner(const Schedule& schedule, int threads) : schedule_(schedule), threads_(threads) {}

  void run() {
    serve(0);
    // No thread starts once the run is over, so the list no longer changes.
    helpers_.clear();
    if (error_) std::rethrow_exception(error_);
  }

 private:
  static int slot(std::int64_t job) { return static_cast<int>(job % Schedule::kMostJobs); }

  void serve(int worker) {
    std::unique_lock lock(mutex_);
    try {
      if (worker == 0) top_up();
      while (!over_) {
        if (started_ == prepared_) {
          changed_.wait(lock);
        } else {
          take_job(worker, lock);
        }
        if (worker == 0 && !over_) over_ = !schedule_.poll();
      }
    } catch (...) {
      if (!lock.owns_lock()) lock.lock();
      if (!error_) error_ = std::current_exception();
      over_ = true;
    }
    changed_.notify_all();
  }

  void take_job(int worker, std::unique_lock<std::mutex>& lock) {
    const int mine = slot(started_++);
    lock.unlock();
    schedule_.work(mine, worker);
    lock.lock();
    done_[mine] = true;
    while (!over_ && done_[slot(committed_)]) {
      done_[slot(committed_)] = false;
      over_ = !schedule_.commit(slot(committed_++));
      if (!over_) top_up();
    }
    changed_.notify_all();
  }

  /// Fills the window, and starts as many threads as it can keep busy.
  void top_up() {
    const int window = std::clamp(schedule_.window(), 1, Schedule::kMostJobs);
    while (prepared_ < committed_ + window) schedule_.prepare(slot(prepared_++));
    while (std::ssize(helpers_) + 1 < std::min(threads_, window)) {
      helpers_.emplace_back(
          [this, worker = static_cast<int>(helpers_.size()) + 1] { serve(worker); });
    }
  }

  const Schedule& schedule_;
  const int threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::int64_t prepared_ = 0;
  std::int64_t started_ = 0;
  std::int64_t committed_ = 0;
  std::array<bool, Schedule::kMostJobs> done_{};
  bool over_ = false;
  std::exception_ptr error_;
  std::vector<std::jthread> helpers_;
};

}  // namespace

void Schedule::run(int threads) const { Runner(*this, threads).run(); }

}  // namespace dexplan
