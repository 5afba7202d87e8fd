#include "control/search_job.h"

#include <unistd.h>

#include "base/budget.h"

namespace dexplan {

SearchJob::SearchJob(Work work, bool background) : process_(getpid()) {
  if (!background) {
    work([outer = Budget::current()](const Progress&) {
      return outer == nullptr || !outer->is_spent();
    });
    done_ = true;
    return;
  }
  thread_ = new std::thread([this, work = std::move(work)] {
    try {
      work([this](const Progress&) { return !stopped_; });
    } catch (...) {
      thrown_ = std::current_exception();
    }
    done_ = true;
  });
}

SearchJob::~SearchJob() {
  if (thread_ == nullptr || getpid() != process_) return;
  stopped_ = true;
  thread_->join();
  delete thread_;
}

bool SearchJob::is_done() const {
  if (done_ && thrown_) std::rethrow_exception(thrown_);
  return done_;
}

bool SearchJob::is_orphaned() const { return !done_ && getpid() != process_; }

}  // namespace dexplan
