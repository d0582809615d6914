#pragma once

#include "compiler/support/diagnostic.h"
#include "compiler/syntax/cursor.h"
#include "compiler/syntax/scope.h"

#include <cstddef>
#include <optional>
#include <string_view>

// Advice for text that is written as in NumPy, C, APL or the papers.

namespace moa::syntax {

inline constexpr std::string_view commentAdvice = "`#` joins arrays; a comment starts with `//`";

/// For a token that shows a habit wherever it is out of place.
std::optional<Note> adviceOnToken(const Token &token);

/// For an expression that starts at the token `start` and has gone wrong at the cursor.
std::optional<Note> adviceOnExpression(const Cursor &cursor, std::size_t start, const Scope &scope);

struct JoinedOperator {
  std::string_view operand;
  Note advice;
};

/// A name such as `ρA`, which is likely an operator and its operand.
std::optional<JoinedOperator> splitGreekOperator(std::string_view name);

} // namespace moa::syntax
