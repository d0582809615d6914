#pragma once

#include "compiler/support/diagnostic.h"
#include "compiler/syntax/ast.h"
#include "compiler/syntax/lexer.h"

#include <memory>
#include <string>
#include <vector>

namespace moa::syntax {

/// What the tokens alone show of a file. A def may hide a builtin, which changes how the text around it is read, so
/// the names of all defs in sight are needed before parsing starts.
struct Outline {
  std::vector<Identifier> uses;
  std::vector<std::string> defs;
};

Outline outlineOf(const Source &source, const std::vector<Token> &tokens);

struct ParseOptions {
  /// The defs of the files that it uses.
  std::vector<std::string> importedDefs;
  /// The text is statements and one last expression, after any `use` lines and defs.
  bool script = false;
  /// The names that a script starts with.
  std::vector<std::string> inputs;
};

/// Reports each syntax error, and goes on from the next statement.
std::unique_ptr<const File> parse(const Source &source, const std::vector<Token> &tokens, const ParseOptions &options,
                                  Diagnostics &diagnostics);

} // namespace moa::syntax
