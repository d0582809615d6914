#pragma once

#include "compiler/support/error.h"
#include "compiler/support/text.h"

#include <fmt/format.h>

#include <utility>

// The ways to make a diagnostic.

namespace moa {

using Notes = std::vector<Note>;

template <typename... Parts> Note noteAt(const Span &where, fmt::format_string<Parts...> format, Parts &&...parts) {
  return {.where = where, .message = fmt::format(format, std::forward<Parts>(parts)...)};
}

/// A note that gives advice, and so has no place.
template <typename... Parts> Note hint(fmt::format_string<Parts...> format, Parts &&...parts) {
  return noteAt({}, format, std::forward<Parts>(parts)...);
}
inline bool isHint(const Note &note) { return !note.where; }
inline bool samePlace(const Span &left, const Span &right) {
  return left.file == right.file && left.caret == right.caret;
}

/// "did you mean …?", or nothing if no candidate is near.
inline Notes suggestName(std::string_view name, const std::vector<std::string> &candidates) {
  const auto nearest = nearestName(name, candidates);
  return nearest ? Notes{hint("did you mean '{}'?", *nearest)} : Notes{};
}

inline Diagnostic errorAt(std::string code, const Span &where, std::string message, Notes notes = {}) {
  return {Severity::Error, std::move(code), where, std::move(message), std::move(notes)};
}
inline Diagnostic warningAt(std::string code, const Span &where, std::string message, Notes notes = {}) {
  return {Severity::Warning, std::move(code), where, std::move(message), std::move(notes)};
}
[[noreturn]] inline void throwError(std::string code, const Span &where, std::string message, Notes notes = {}) {
  throw UserError(errorAt(std::move(code), where, std::move(message), std::move(notes)));
}

} // namespace moa
