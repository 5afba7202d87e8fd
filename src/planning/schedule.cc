#include "planning/schedule.h"

#include <algorithm>

namespace dexplan {

Schedule::~Schedule() {
  {
    const std::scoped_lock lock(mutex_);
    over_ = paused_ = true;
  }
  changed_.notify_all();
  helpers_.clear();
}

void Schedule::resume() {
  serve(0);
  const std::scoped_lock lock(mutex_);
  if (error_) std::rethrow_exception(error_);
}

void Schedule::serve(int worker) {
  const Budget::Scope scope(budget_);
  std::unique_lock lock(mutex_);
  try {
    if (worker == 0 && !over_) {
      paused_ = false;
      if (prepared_ == 0) top_up();
      commit_finished();
    }
    while (worker == 0 ? !paused_ : !over_) {
      if (paused_ || started_ == prepared_) {
        changed_.wait(lock);
      } else {
        take_job(worker, lock);
      }
      if (worker != 0 || paused_) continue;
      lock.unlock();  // The budget's callback may take long, and may look at the work.
      const bool spent = out_of_time();
      lock.lock();
      paused_ = paused_ || spent;
    }
  } catch (...) {
    if (!lock.owns_lock()) lock.lock();
    if (!error_) error_ = std::current_exception();
    over_ = paused_ = true;
  }
  changed_.notify_all();
}

void Schedule::take_job(int worker, std::unique_lock<std::mutex>& lock) {
  const int mine = slot(started_++);
  lock.unlock();
  work_.run(mine, worker);
  lock.lock();
  done_[mine] = true;
  commit_finished();
}

void Schedule::commit_finished() {
  while (!paused_ && done_[slot(committed_)]) {
    paused_ = !work_.commit(slot(committed_));
    if (paused_) break;
    done_[slot(committed_++)] = false;
    top_up();
  }
  changed_.notify_all();
}

/// Fills the window, and starts as many threads as it can keep busy.
void Schedule::top_up() {
  const int window = std::clamp(work_.window(), 1, kMostJobs);
  while (prepared_ < committed_ + window) work_.prepare(slot(prepared_++));
  while (std::ssize(helpers_) + 1 < std::min(threads_, window)) {
    helpers_.emplace_back(
        [this, worker = static_cast<int>(helpers_.size()) + 1] { serve(worker); });
  }
}

}  // namespace dexplan
