#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "dexplan/scene.h"
#include "progress.h"

namespace dexplan::cli {

/// A time limit for a whole command, which Ctrl-C also ends. The line must outlive it.
class Deadline {
 public:
  /// @throws InputError unless the limit is above 0.
  Deadline(double seconds, ProgressLine& line, bool json);

  /// Reads the command's input, of which `name` is the main file. If it is stopped, there is
  /// nothing to write, so it says why and ends the process.
  Scene load(const std::string& name, const std::function<Scene()>& read);

  /// [s] Always above 0, so that a search can be given it.
  double seconds_left() const;
  bool has_passed() const { return elapsed() >= limit_; }

 private:
  double elapsed() const;
  [[noreturn]] void give_up(const std::string& name) const;

  std::chrono::steady_clock::time_point begun_ = std::chrono::steady_clock::now();
  double limit_;
  ProgressLine* line_;
  bool json_;
};

}  // namespace dexplan::cli
