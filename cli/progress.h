#pragma once

#include "dexplan/planner.h"

namespace dexplan::cli {

/// Attends a long computation: it keeps one line of standard error up to date, if that is a
/// terminal, and turns Ctrl-C or SIGTERM into a request to stop. One may exist at a time.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  /// A ProgressCallback: returns false once the user has asked to stop.
  bool update(const Progress& progress);
  /// Likewise, with any text.
  bool show(const std::string& line);
  /// Wipes the line, so that a result can take its place.
  void clear();

 private:
  bool terminal_;
  bool drawn_ = false;
};

/// Whether Ctrl-C or SIGTERM has come since the last ProgressLine was made. Any thread may ask.
bool is_stop_requested();

}  // namespace dexplan::cli
