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
inline constexpr std::string_view shiftAdvice =
    "there are no shifts, but `a * 16` moves the bits four places up, and `a div 16` four down";

/// For a sign or a word that shows a habit wherever it is out of place.
std::optional<Note> adviceOnSpelling(std::string_view text);
/// The same for the token at the cursor, whose neighbours may tell more.
std::optional<Note> adviceOnToken(const Cursor &cursor);

/// For an expression that starts at the token `start` and has gone wrong at the cursor.
std::optional<Note> adviceOnExpression(const Cursor &cursor, std::size_t start, const Scope &scope);

struct JoinedOperator {
  std::string_view operand;
  Note advice;
};

/// A name such as `ρA`, which is likely an operator and its operand.
std::optional<JoinedOperator> splitGreekOperator(std::string_view name);

} // namespace moa::syntax
