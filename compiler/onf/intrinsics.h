#pragma once

#include "compiler/symbolic/expr.h"

#include <string_view>
#include <vector>

/// The machine operations of the ONF's vectors. A vector Load has the operands `offset, count`: it reads `count`
/// consecutive elements and leaves the other lanes 0.
namespace moa::onf::intrinsics {

inline constexpr std::string_view splatName = "splat";
inline constexpr std::string_view vectorName = "vector";
inline constexpr std::string_view laneName = "lane";
inline constexpr std::string_view shuffleName = "shuffle";
inline constexpr std::string_view fmaName = "fma";
inline constexpr std::string_view decayName = "decay";
inline constexpr std::string_view holdName = "hold";
inline constexpr std::string_view gammaName = "gamma";

/// Whether `offset` stands for the gamma of its operands in the storage of the parameter that it subscripts.
inline bool isGamma(Expr offset) { return offset.op() == Op::Intrinsic && offset.name() == gammaName; }

inline Expr splat(Expr scalar, int lanes) { return intrinsic(splatName, scalar.type(), lanes, {scalar}); }

inline Expr vector(const std::vector<Expr> &scalars) {
  return intrinsic(vectorName, scalars.front().type(), static_cast<int>(scalars.size()), scalars);
}

inline Expr lane(Expr source, int position) {
  return source.lanes() == 1 ? source : intrinsic(laneName, source.type(), 1, {source, indexConstant(position)});
}

/// The lanes at `positions` in `first` followed by `second`.
inline Expr shuffle(Expr first, Expr second, const std::vector<int> &positions) {
  std::vector<Expr> operands = {first, second};
  for (const int position : positions) {
    operands.push_back(indexConstant(position));
  }
  return intrinsic(shuffleName, first.type(), static_cast<int>(positions.size()), operands);
}

/// `left * right + addend`, rounded once where the machine can.
inline Expr fma(Expr left, Expr right, Expr addend) {
  return intrinsic(fmaName, left.type(), left.lanes(), {left, right, addend});
}

/// `value`, kept in a register for its several uses.
inline Expr hold(Expr value) { return intrinsic(holdName, value.type(), value.lanes(), {value}); }

/// `exp(power)` for a power that is at most 0, with denormal results flushed.
inline Expr decay(Expr power) { return intrinsic(decayName, power.type(), power.lanes(), {power}); }

} // namespace moa::onf::intrinsics
