#include "io/xacro_process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <utility>

#include "base/budget.h"

namespace dexplan {
namespace {

class OutputPipe {
 public:
  OutputPipe() {
    if (::pipe2(ends_.data(), O_CLOEXEC) != 0) ends_ = {-1, -1};
  }
  OutputPipe(const OutputPipe&) = delete;
  OutputPipe& operator=(const OutputPipe&) = delete;
  ~OutputPipe() {
    close_end(0);
    close_end(1);
  }

  /// -1 once closed.
  int reader() const { return ends_[0]; }
  int writer() const { return ends_[1]; }
  void close_writer() { close_end(1); }

  /// Appends what is waiting, and closes at the end of the stream.
  void read_into(std::string& text) {
    std::array<char, 16384> buffer{};
    const ssize_t count = ::read(reader(), buffer.data(), buffer.size());
    if (count > 0) {
      text.append(buffer.data(), count);
    } else if (count == 0 || errno != EINTR) {
      close_end(0);
    }
  }

 private:
  void close_end(int end) {
    if (ends_[end] >= 0) ::close(std::exchange(ends_[end], -1));
  }

  std::array<int, 2> ends_{};
};

/// Ends its process, unless that has been waited for.
class ChildProcess {
 public:
  ChildProcess(Names& command, int output, int errors) {
    std::vector<char*> arguments;
    for (std::string& word : command) arguments.push_back(word.data());
    arguments.push_back(nullptr);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    const bool started =
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO) == 0 &&
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0) == 0 &&
        posix_spawnp(&id_, arguments[0], &actions, nullptr, arguments.data(), environ) == 0;
    posix_spawn_file_actions_destroy(&actions);
    if (!started) id_ = 0;
  }
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() {
    if (!is_running()) return;
    ::kill(id_, SIGKILL);
    wait();
  }

  bool is_running() const { return id_ > 0; }

  int wait() {
    int status = 0;
    while (::waitpid(id_, &status, 0) < 0 && errno == EINTR) {
    }
    id_ = 0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }

 private:
  pid_t id_ = 0;
};

}  // namespace

std::optional<ProgramResult> run_and_capture(Names command, std::size_t max_bytes) {
  constexpr int kPollEvery = 50;  // [ms]
  OutputPipe output;
  OutputPipe errors;
  ChildProcess child(command, output.writer(), errors.writer());
  if (!child.is_running()) return std::nullopt;
  output.close_writer();
  errors.close_writer();
  ProgramResult result;
  while (output.reader() >= 0 || errors.reader() >= 0) {
    check_budget();
    std::array<pollfd, 2> waiting{{{output.reader(), POLLIN, 0}, {errors.reader(), POLLIN, 0}}};
    if (::poll(waiting.data(), waiting.size(), kPollEvery) <= 0) continue;
    if (waiting[0].revents != 0) output.read_into(result.output);
    if (waiting[1].revents != 0) errors.read_into(result.errors);
    result.too_long = result.output.size() + result.errors.size() > max_bytes;
    if (result.too_long) return result;
  }
  result.exit_code = child.wait();
  return result;
}

}  // namespace dexplan
