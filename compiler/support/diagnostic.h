#pragma once

#include "compiler/support/source.h"

#include <nlohmann/json_fwd.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace moa {

enum class Severity : std::uint8_t { Warning, Error };

struct Note {
  /// May be empty: advice needs no place.
  Span where;
  std::string message;
};

struct Diagnostic {
  Severity severity = Severity::Error;
  /// A stable name for the kind of fault, such as `shape-mismatch`. May be empty.
  std::string code;
  /// May be empty.
  Span where;
  std::string message;
  std::vector<Note> notes;
};

using Diagnostics = std::vector<Diagnostic>;

bool hasErrors(const Diagnostics &diagnostics);

/// `file:line:col: error: …`, the source line and a caret, then the notes. Ends in a newline.
std::string render(const Diagnostic &diagnostic, bool colour = false);
std::string render(const Diagnostics &diagnostics, bool colour = false);

/// An array of `{severity, code, message, file, line, column, end_line, end_column, notes}`.
nlohmann::json toJson(const Diagnostics &diagnostics);

} // namespace moa
