#pragma once

#include "compiler/plan/plan.h"

/// Where the arrays of a plan lie in flat memory.
namespace moa {

/// The extents that give the strides of a parameter or a temporary.
std::vector<Expr> storageOf(const Plan &plan, const std::string &array);
Type storedTypeOf(const Plan &plan, const std::string &array);

/// The gamma of an element that exists, in which the digits that `rav` or `reshape` took apart are one number again.
Expr flatOffset(std::span<const Expr> indices, const std::vector<Expr> &storage);

/// The gamma of `indices` in the array's storage.
Expr offsetOf(const Plan &plan, const std::string &array, const std::vector<Expr> &indices);

/// The product of the extents, or more than any memory holds if their numbers alone would overflow it.
Expr capacityOf(const std::vector<Expr> &extents);

} // namespace moa
