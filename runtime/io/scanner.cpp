#include "runtime/io/scanner.h"

#include "runtime/error.h"
#include "runtime/io/bytes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace moa::runtime {

void Scanner::skipSpace() { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size())); }

bool Scanner::atEnd() {
  skipSpace();
  return rest_.empty();
}

bool Scanner::sees(std::string_view token) {
  skipSpace();
  return rest_.starts_with(token);
}

bool Scanner::accept(std::string_view token) {
  const bool found = sees(token);
  rest_.remove_prefix(found ? token.size() : 0);
  return found;
}

void Scanner::require(std::string_view token) {
  if (!accept(token)) {
    fail(fmt::format("'{}'", token));
  }
}

std::string_view Scanner::word() {
  skipSpace();
  const auto inWord = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '_' || c == '+' || c == '-';
  };
  const std::string_view found(rest_.begin(), std::ranges::find_if_not(rest_, inWord));
  rest_.remove_prefix(found.size());
  return found;
}

std::string_view Scanner::quoted() {
  accept("u"); // Python 2 marks Unicode text so
  const std::size_t end = sees("'") || sees("\"") ? rest_.find(rest_.front(), 1) : std::string_view::npos;
  if (end == std::string_view::npos) {
    fail("a quoted string");
  }
  const std::string_view found = rest_.substr(1, end - 1);
  rest_.remove_prefix(end + 1);
  return found;
}

void Scanner::fail(std::string_view expected) {
  const std::string place = atEnd() ? "at its end" : fmt::format("before '{}'", excerpt(rest_));
  throw DataError(fmt::format("{} is malformed: expected {} {}", subject_, expected, place));
}

} // namespace moa::runtime
