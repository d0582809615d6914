#pragma once

#include "compiler/check/context.h"

#include <string>
#include <string_view>
#include <vector>

// The notes under an error about shapes: where they came from, and what was likely meant.

namespace moa::check {

/// `'K'` for a short text, else `this`.
std::string mention(const Value &value);

/// A note with the shape of each value, then notes that trace `suspects`, the extents at fault in each, to the
/// parameters that they come from.
std::vector<Note> explainShapes(const Context &context, const std::vector<Value> &values,
                                const std::vector<Shape> &suspects = {});

/// The same for two values whose parts `left` and `right` should be equal, with `advice` last. Without advice, it
/// offers the `requires` that would make them equal, if there is one.
std::vector<Note> explainMismatch(const Context &context, const Value &first, const Shape &left, const Value &second,
                                  const Shape &right, const std::string &advice = {});

/// The omega, transpose or outer product that makes the operands of the scalar function `spelling` fit. May be empty.
std::string adviseOnBroadcast(const Knowledge &knowledge, std::string_view spelling, const Value &left,
                              const Value &right);

/// The text of a value, fit to be an operand in a suggestion, or `fallback` if it is long.
std::string operandText(const Value &value, std::string_view fallback);

} // namespace moa::check
