// Reading and writing whole files.
#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "dexplan/error.h"

namespace dexplan {

inline constexpr std::size_t kMebibyte = std::size_t{1} << 20;
inline constexpr std::size_t kMaxFileBytes = 256 * kMebibyte;

/// @throws InputError if the file cannot be read or is longer than `max_bytes`.
std::string read_bytes(const std::filesystem::path& path, std::size_t max_bytes = kMaxFileBytes);

/// Turns text as editors save it (UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a
/// byte-order mark, with any line ends) into UTF-8 with "\n".
/// @throws InputError, naming `file`, if the bytes are not text.
std::string decode_text(std::string_view bytes, const std::string& file);

/// read_bytes(), then decode_text().
std::string read_text(const std::filesystem::path& path, std::size_t max_bytes = kMaxFileBytes);

/// Leaves the file either whole or as it was. A device or pipe is written in place.
/// @throws InputError if it cannot be written.
void write_file_whole(const std::filesystem::path& path, std::string_view bytes);

struct FileContent {
  std::filesystem::path path;
  std::string bytes;
};

/// Likewise for a set of files. None is replaced until all are on the disk.
/// @throws InputError
void write_files_whole(std::span<const FileContent> files);

/// Finds out early, and without touching it, whether write_file_whole() would refuse the path.
/// @throws InputError
void check_writable(const std::filesystem::path& path);

}  // namespace dexplan
