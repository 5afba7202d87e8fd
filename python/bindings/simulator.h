#pragma once

#include <mutex>

#include "bindings.h"
#include "dexplan/simulator.h"

namespace dexplan::python {

/// Python's Simulator. Threads that share one take turns.
class SharedSimulator {
 public:
  explicit SharedSimulator(Scene scene) : simulator_(std::move(scene)) {}

  const Scene& scene() const { return simulator_.scene(); }

  /// Calls function(simulator) without the GIL, and returns a copy of its result.
  template <class Function>
  auto use(const Function& function) {
    const GilReleased released;
    const std::scoped_lock lock(mutex_);
    return function(simulator_);
  }

 private:
  Simulator simulator_;
  std::mutex mutex_;
};

}  // namespace dexplan::python
