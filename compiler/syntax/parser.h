#pragma once

#include "compiler/support/diagnostic.h"
#include "compiler/syntax/ast.h"

namespace moa::syntax {

/// What the tokens alone show of a file: its uses and the names of its defs. A def may hide a builtin, which changes
/// how the text around it is read, so the names of all defs in sight are needed before parsing starts.
File outlineOf(const Source &source);

struct ParseOptions {
  /// The defs of the files that it uses.
  std::vector<std::string> importedDefs;
  /// The text is statements and one last expression, after any `use` lines and defs.
  bool script = false;
  /// The names that a script starts with.
  std::vector<std::string> inputs;
};

/// Fills in an outline. Reports each syntax error, and goes on from the next statement.
void parse(File &file, const ParseOptions &options, Diagnostics &diagnostics);

} // namespace moa::syntax
