#pragma once

#include "compiler/onf/onf.h"

#include <string>
#include <string_view>

/// What the text and the JSON of the ONF dump have in common.
namespace moa::onf {

/// The kernel with its variables numbered where one would hide another name.
Kernel withDistinctNames(Kernel kernel);

/// `toString`, but with a vector load as its offset and its count of elements: `K[l*dk + j +: 16]`.
std::string formulaText(Expr value);

/// Such as `f32` or `f32x16`.
std::string typeText(Expr value);

std::string_view statusText(Status status);

} // namespace moa::onf
