#pragma once

#include "compiler/symbolic/expr.h"

/// The machine operations of the ONF's vectors. A vector Load has the operands `offset, count`: it reads `count`
/// consecutive elements and leaves the other lanes 0. Most are the functions of the same names in prelude/.
namespace moa::onf::intrinsics {

inline constexpr std::string_view splatName = "splat";
inline constexpr std::string_view vectorName = "vector";
inline constexpr std::string_view laneName = "lane";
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

/// 0, `step`, twice that, and so on.
inline Expr iota(Expr step, int lanes) { return intrinsic("iota", step.type(), lanes, {step}); }

inline Expr reverse(Expr source) { return intrinsic("reverse", source.type(), source.lanes(), {source}); }

/// `lanes` lanes of `source` from `first`, which is a multiple of `lanes`.
inline Expr part(Expr source, int first, int lanes) {
  return intrinsic("part", source.type(), lanes, {source, indexConstant(first / lanes)});
}

/// `left * right + addend`, rounded once where the machine can.
inline Expr fma(Expr left, Expr right, Expr addend) {
  return intrinsic("fma", left.type(), left.lanes(), {left, right, addend});
}

/// `value`, kept in a register for its several uses.
inline Expr hold(Expr value) { return intrinsic("hold", value.type(), value.lanes(), {value}); }

/// `exp(power)` for a power that is at most 0, with denormal results flushed.
inline Expr decay(Expr power) { return intrinsic("decay", power.type(), power.lanes(), {power}); }

} // namespace moa::onf::intrinsics
