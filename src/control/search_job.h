#pragma once

#include <sys/types.h>

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <thread>

#include "dexplan/planner.h"

namespace dexplan {

/// Work that plans, on this thread or on its own. To destroy it stops the work and waits for it.
class SearchJob {
 public:
  /// The work must pass the callback on to plan().
  using Work = std::function<void(const ProgressCallback&)>;

  /// Unless in the background, the work is done before this returns, and heeds the thread's Budget.
  SearchJob(Work work, bool background);
  SearchJob(const SearchJob&) = delete;
  SearchJob& operator=(const SearchJob&) = delete;
  ~SearchJob();

  /// @throws whatever the work threw.
  bool is_done() const;
  /// Whether this is a forked copy, whose thread stayed in the parent.
  bool is_orphaned() const;

 private:
  pid_t process_;
  std::atomic<bool> done_ = false;
  std::atomic<bool> stopped_ = false;
  std::exception_ptr thrown_;
  std::thread* thread_ = nullptr;  ///< Owned, but a forked copy can neither join nor destroy it.
};

}  // namespace dexplan
