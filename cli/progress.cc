#include "progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>
#include <utility>

namespace dexplan::cli {
namespace {

/// [ms] On the monotonic clock; 0 until the first request to stop.
std::atomic<std::int64_t> stop_requested_at = 0;

/// A request that comes a second or more after the first ends the process. One that comes sooner
/// is an echo: `timeout` and some launchers signal both the process and its group.
void request_stop(int signal) {
  timespec clock{};
  clock_gettime(CLOCK_MONOTONIC, &clock);
  const std::int64_t now = 1 + clock.tv_sec * 1000 + clock.tv_nsec / 1'000'000;
  std::int64_t first = 0;
  if (!stop_requested_at.compare_exchange_strong(first, now) && now - first > 1000) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
}

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

ProgressLine::ProgressLine() : terminal_(isatty(STDERR_FILENO) != 0) {
  stop_requested_at = 0;
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, request_stop);
}

ProgressLine::~ProgressLine() {
  clear();
  for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, SIG_DFL);
}

bool ProgressLine::update(const Progress& progress) {
  return show(fmt::format(
      "{:.1f} s  {} iterations  {} nodes  {:.1f} mm and {:.3f} rad from the goal", progress.seconds,
      progress.iterations, progress.nodes, 1e3 * progress.position_error, progress.angle_error));
}

bool ProgressLine::show(const std::string& line) {
  if (terminal_) {
    fmt::print(stderr, "\r{}\033[K", line.substr(0, terminal_columns() - 1));
    drawn_ = true;
  }
  return !is_stop_requested();
}

bool is_stop_requested() { return stop_requested_at != 0; }

void ProgressLine::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\033[K", stderr);
}

}  // namespace dexplan::cli
