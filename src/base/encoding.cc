// decode_text(): from the encodings that editors save to UTF-8.
#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "base/files.h"
#include "base/text.h"

namespace dexplan {
namespace {

using namespace std::string_view_literals;

constexpr char32_t kReplacement = 0xFFFD;

void append_utf8(std::string& text, char32_t code) {
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = kReplacement;
  const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  constexpr std::array<char32_t, 4> kLead{0, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(kLead[extra] | (code >> (6 * extra)));
  for (int i = extra - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((code >> (6 * i)) & 0x3F));
}

/// From UTF-16 or UTF-32, whose units are `width` bytes long.
std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian) {
  const auto unit = [&](std::size_t at) {
    char32_t value = 0;
    for (std::size_t i = 0; i < width && at + width <= bytes.size(); ++i) {
      value = value << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    return value;
  };
  std::string text;
  for (std::size_t at = 0; at + width <= bytes.size(); at += width) {
    char32_t code = unit(at);
    if (code >> 10 == 0x36 && unit(at + width) >> 10 == 0x37) {  // A surrogate pair.
      at += width;
      code = 0x10000 + ((code & 0x3FF) << 10) + (unit(at) & 0x3FF);
    }
    append_utf8(text, code);
  }
  return text;
}

/// The length of the UTF-8 sequence that begins `bytes`, or 0 if it is malformed.
std::size_t sequence_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = 2 + (lead >= 0xE0) + (lead >= 0xF0);
  if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
  char32_t code = lead & (0x7F >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((bytes[i] & 0xC0) != 0x80) return 0;
    code = code << 6 | (bytes[i] & 0x3F);
  }
  std::string shortest;
  append_utf8(shortest, code);
  return bytes.starts_with(shortest) ? length : 0;
}

/// Keeps what is UTF-8, and reads any other byte as Windows-1252.
std::string from_narrow(std::string_view bytes) {
  constexpr std::u32string_view kFrom0x80 = U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto other = std::find_if(bytes.begin(), bytes.end(), [](char c) { return c & 0x80; });
    std::size_t length = other == bytes.begin() ? sequence_length(bytes) : other - bytes.begin();
    if (length > 0) {
      text.append(bytes.substr(0, length));
    } else {
      const auto byte = static_cast<unsigned char>(bytes[0]);
      append_utf8(text, byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte);
      length = 1;
    }
    bytes.remove_prefix(length);
  }
  return text;
}

/// The encoding that an XML declaration names, unless it is one that needs no declaring.
std::string declared_encoding(std::string_view bytes) {
  const std::string_view start = trim(bytes.substr(0, 200));
  if (!start.starts_with("<?xml")) return "";
  const std::string_view declaration = start.substr(0, start.find('>'));
  const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (open == declaration.npos) return "";
  const std::string_view rest = declaration.substr(open + 1);
  const std::string_view name = trim(rest.substr(0, rest.find(declaration[open])));
  const std::string lower = lower_case(name);
  const bool usual = (lower.starts_with("utf") && lower != "utf-7") || lower.ends_with("ascii") ||
                     lower == "iso-8859-1" || lower.ends_with("1252");
  return usual ? "" : std::string(name);
}

std::string from_declared(std::string_view bytes, const std::string& encoding,
                          const std::string& file) {
  const auto refuse = [&](const char* cause) {
    return InputError({file, 1},
                      fmt::format("the file declares the encoding {}, {}", quote(encoding), cause),
                      "save it as UTF-8, and declare that");
  };
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) throw refuse("which is not read");
  std::string input(bytes);
  std::string text(4 * input.size(), '\0');
  char* from = input.data();
  char* to = text.data();
  std::size_t unread = input.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) throw refuse("but is not written in it");
  text.resize(text.size() - room);
  return text;
}

std::string to_utf8(std::string_view bytes, const std::string& file) {
  // Without a byte-order mark, the zeros round the first character show the width and order.
  const bool long_enough = bytes.size() >= 4;
  if (long_enough && bytes.substr(2, 2) == "\0\0"sv) return from_wide(bytes, 4, false);
  if (long_enough && bytes.starts_with("\0\0"sv)) return from_wide(bytes, 4, true);
  if (bytes.starts_with("\xFE\xFF") || bytes.starts_with('\0')) return from_wide(bytes, 2, true);
  if (bytes.starts_with("\xFF\xFE") || (long_enough && bytes[1] == '\0')) {
    return from_wide(bytes, 2, false);
  }
  std::string text = from_narrow(bytes);
  // Editors save as UTF-8 and leave the declaration. Other text is hardly ever valid UTF-8, unless
  // it shifts by escapes.
  if (text == bytes && bytes.find('\x1B') == bytes.npos) return text;
  const std::string encoding = declared_encoding(bytes);
  return encoding.empty() ? text : from_declared(bytes, encoding, file);
}

}  // namespace

std::string decode_text(std::string_view bytes, const std::string& file) {
  std::string text = to_utf8(bytes, file);
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  std::size_t from = 0;
  while (std::string_view(text).substr(from).starts_with(kMark)) from += kMark.size();
  // Some programs end a file with a zero or with DOS's end-of-file mark.
  const std::size_t end = text.find_last_not_of("\0\x1A"sv) + 1;
  std::size_t to = 0;
  for (; from < end; ++from) {
    if (text[from] == '\0') {
      throw InputError({file}, "this is not a text file", "check the path, or save it as UTF-8");
    }
    if (text[from] == '\r' && text[from + 1] == '\n') continue;
    text[to++] = text[from] == '\r' ? '\n' : text[from];
  }
  text.resize(to);
  return text;
}

}  // namespace dexplan
