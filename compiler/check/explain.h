#pragma once

#include "compiler/check/site.h"

#include <string>
#include <string_view>
#include <vector>

// The notes under an error about shapes: where they came from, and what was likely meant.

namespace moa::check {

/// The name of the text in which a fix is tried out. No note may point into it.
inline constexpr std::string_view respellingSourceName = "<respelling>";

/// `is a scalar`, `has shape <m, n>`
std::string describeShape(const Shape &shape);
bool isAdvice(const Note &note);
/// Whether it is the last resort of `explainMismatch`, which can make a wrong formula compile.
bool offersRequires(const Note &note);

/// `'K'` for a short text, else `this`.
std::string mention(const Value &value);

/// A note with the shape of each value, then notes that trace `suspects`, the extents at fault in each, to the
/// parameters that they come from.
std::vector<Note> explainShapes(const Context &context, const std::vector<Value> &values,
                                const std::vector<Shape> &suspects = {});

/// Raises the error that names the limits, if the extent is past one. Any other account of a mismatch could be false.
void refuseIfOutgrown(const Context &context, Expr extent, const Span &where);
/// Whether a float is one because of a `/`.
bool comesFromDivision(const Node &node, std::size_t levels = 4);

/// `explainShapes` for two values whose parts `left` and `right` should be equal, with `advice` last. Without advice,
/// it offers the `requires` that would make them equal, if there is one. It calls `refuseIfOutgrown`.
std::vector<Note> explainMismatch(const Context &context, const Value &first, const Shape &left, const Value &second,
                                  const Shape &right, const std::string &advice = {});

/// For an argument that cannot be the count, shape or index that `role` names. May be empty.
std::vector<Note> adviseOnIntegers(const Site &site, std::size_t position, std::string_view role);

/// The text of a value, fit to be an operand in a suggestion, or `fallback` if it is long.
std::string operandText(const Value &value, std::string_view fallback);
/// The same for all the operands of `applicationText`.
std::vector<std::string> operandTexts(const std::vector<Value> &values);
/// `A (f) B`, `(f)(A, B, C)`
std::string applicationText(std::string_view function, const std::vector<std::string> &operands);

} // namespace moa::check
