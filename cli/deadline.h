#pragma once

#include <functional>
#include <stdexcept>
#include <string>

#include "base/budget.h"
#include "dexplan/plan.h"
#include "progress.h"

namespace dexplan::cli {

/// The command was stopped before it had anything to write.
struct StoppedLoading : std::runtime_error {
  StoppedLoading(const std::string& message, PlanStatus why, double after)
      : std::runtime_error(message), status(why), seconds(after) {}

  PlanStatus status;
  double seconds;
};

/// A time limit for a whole command, which Ctrl-C also ends. The line must outlive it.
class Deadline {
 public:
  /// @throws InputError unless the limit is above 0.
  Deadline(double seconds, ProgressLine& line);

  /// Reads the command's input, of which `name` is the main file.
  /// @throws StoppedLoading
  Scene load(const std::string& name, const std::function<Scene()>& read);

  /// [s] Always above 0, so that a search can be given it.
  double seconds_left() const;
  bool has_passed() const { return budget_.elapsed() >= limit_; }

 private:
  double limit_;
  ProgressLine* line_;
  Budget budget_;
};

}  // namespace dexplan::cli
