#include "base/files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <list>
#include <system_error>

namespace dexplan {
namespace {

namespace fs = std::filesystem;

class Descriptor {
 public:
  Descriptor(const fs::path& path, int flags)
      : fd_(::open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (fd_ >= 0) ::close(fd_);
  }
  int get() const { return fd_; }

 private:
  int fd_;
};

std::string reason(int error) { return std::generic_category().message(error); }

[[noreturn]] void refuse_read(const fs::path& path, int error) {
  throw InputError({path.string()}, "cannot read the file: " + reason(error),
                   error == EACCES ? "check its permissions" : "give the path of an existing file");
}

[[noreturn]] void refuse_write(const fs::path& path, int error) {
  const char* fix = "choose a file that you can write to";
  if (error == ENOENT) fix = "create its folder first, or choose another";
  if (error == ENOSPC || error == EDQUOT || error == EFBIG)
    fix = "free some space, or choose another disk";
  throw InputError({path.string()}, "cannot write the file: " + reason(error), fix);
}

/// Returns 0, or the error's number.
int write_all(const Descriptor& file, std::string_view bytes) {
  if (file.get() < 0) return errno;
  while (!bytes.empty()) {
    const ssize_t count = ::write(file.get(), bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return errno;
    if (count > 0) bytes.remove_prefix(count);
  }
  return 0;
}

/// A file's new content, on the disk under a hidden name until it is committed. The path and the
/// bytes must outlive it.
class Draft {
 public:
  Draft(const fs::path& path, std::string_view bytes) : path_(&path), bytes_(bytes) {
    struct stat status {};
    const bool exists = ::stat(path.c_str(), &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) refuse_write(path, EISDIR);
    if (exists && !S_ISREG(status.st_mode)) return;
    if (exists && ::access(path.c_str(), W_OK) != 0) refuse_write(path, errno);
    // Renaming onto a symbolic link would replace the link and leave its file as it was.
    std::error_code unresolved;
    target_ = fs::canonical(path, unresolved);
    if (unresolved) target_ = path;

    static std::atomic<unsigned> serial{0};
    hidden_ = target_.parent_path() / fmt::format(".dexplan-{}-{}.tmp", ::getpid(), serial++);
    const Descriptor file(hidden_, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW);
    int error = write_all(file, bytes);
    if (error == 0 && exists) ::fchmod(file.get(), status.st_mode & 0777);
    if (error == 0 && ::fsync(file.get()) != 0 && errno != EINVAL) error = errno;
    if (error == 0) return;
    ::unlink(hidden_.c_str());
    refuse_write(path, error);
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    if (!is_in_place()) ::unlink(hidden_.c_str());
  }

  /// A device or a pipe has no draft, and is written when it is committed.
  bool is_in_place() const { return hidden_.empty(); }

  void commit() const {
    if (is_in_place()) {
      const int error = write_all(Descriptor(*path_, O_WRONLY), bytes_);
      if (error != 0) refuse_write(*path_, error);
    } else if (::rename(hidden_.c_str(), target_.c_str()) != 0) {
      refuse_write(*path_, errno);
    }
  }

 private:
  const fs::path* path_;
  std::string_view bytes_;
  fs::path target_;
  fs::path hidden_;
};

}  // namespace

std::string read_bytes(const fs::path& path, std::size_t max_bytes) {
  const Descriptor file(path, O_RDONLY);
  struct stat status {};
  if (file.get() < 0 || ::fstat(file.get(), &status) != 0) refuse_read(path, errno);
  const auto check_size = [&](std::size_t size) {
    if (size <= max_bytes) return;
    throw InputError({path.string()},
                     fmt::format("the file is over the limit of {} MiB", max_bytes / kMebibyte),
                     "check that this is the right file, or make it smaller");
  };
  check_size(status.st_size);
  std::string bytes;
  bytes.reserve(status.st_size);
  std::array<char, 16384> buffer{};
  for (;;) {
    const ssize_t count = ::read(file.get(), buffer.data(), buffer.size());
    if (count == 0) return bytes;
    if (count < 0 && errno != EINTR) refuse_read(path, errno);
    if (count < 0) continue;
    check_size(bytes.size() + count);
    bytes.append(buffer.data(), count);
  }
}

std::string read_text(const fs::path& path, std::size_t max_bytes) {
  return decode_text(read_bytes(path, max_bytes), path.string());
}

void write_file_whole(const fs::path& path, std::string_view bytes) { Draft(path, bytes).commit(); }

void write_files_whole(std::span<const FileContent> files) {
  std::list<Draft> drafts;
  for (const FileContent& file : files) drafts.emplace_back(file.path, file.bytes);
  // Devices go first, since they can still turn out to be full.
  for (const bool in_place : {true, false}) {
    for (const Draft& draft : drafts) {
      if (draft.is_in_place() == in_place) draft.commit();
    }
  }
}

void check_writable(const fs::path& path) {
  std::error_code missing;
  if (fs::is_directory(path, missing)) refuse_write(path, EISDIR);
  if (::access(path.c_str(), W_OK) != 0 && (errno != ENOENT || path.empty())) {
    refuse_write(path, errno);
  }
  if (fs::is_other(path, missing)) return;
  // Only making a file tells: permissions say nothing of quotas or of special file systems.
  const fs::path target = fs::weakly_canonical(fs::absolute(path), missing);
  std::string draft = (target.parent_path() / ".dexplan-XXXXXX").string();
  const int descriptor = ::mkstemp(draft.data());
  if (descriptor < 0) refuse_write(path, errno);
  ::close(descriptor);
  ::unlink(draft.c_str());
}

}  // namespace dexplan
