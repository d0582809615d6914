#pragma once

#include <cstddef>

/// What a spec may not exceed. docs/language.md states the same figures.
namespace moa::limits {

inline constexpr std::size_t fileBytes = std::size_t{16} << 20U;
/// Files that one spec uses, directly or not.
inline constexpr std::size_t files = 1000;
/// Brackets and right-grouping operators inside one another.
inline constexpr std::size_t nesting = 2000;
/// Operations between the outermost one of a statement and an operand, through the defs that it calls.
inline constexpr std::size_t depth = 10000;
inline constexpr std::size_t rank = 32;
/// Operations and operands that the defs of one file expand to. A repeated call with the same arguments is free.
inline constexpr std::size_t expansion = 500000;
/// A polynomial that is past one of these two, or a formula past one of the next two, is computed but not understood:
/// as an extent, it equals only its own spelling.
inline constexpr std::size_t terms = 256;
inline constexpr std::size_t factors = 64;
/// Distinct names, numbers and operators in the operands of a sum or a difference, and of any other operation.
inline constexpr std::size_t partsOfSum = 1024;
inline constexpr std::size_t partsOfProduct = 64;
/// The checker stops after this many errors.
inline constexpr std::size_t errors = 20;

} // namespace moa::limits
