#pragma once

#include "compiler/symbolic/signature.h"
#include "compiler/symbolic/walk.h"

/// The Denotational Normal Form: each element as a scalar formula of its index. No layout, no loops.
namespace moa::dnf {

/// `0 <= index < extent`. The extent may use data and the indices of earlier axes.
struct Axis {
  Expr index;
  Expr extent;
};

inline std::vector<Expr> indicesOf(const std::vector<Axis> &axes) { return mapped(axes, &Axis::index); }

/// `facts` with each index in its range.
inline Facts withinAxes(Facts facts, const std::vector<Axis> &axes) {
  for (const Axis &axis : axes) {
    facts = facts.within(axis.index, indexConstant(0), axis.extent);
  }
  return facts;
}

/// Puts the elements of `at` in place of the indices of `axes`, which may be Ranges too.
template <typename Axes> Substitution positionIn(const Axes &axes, std::span<const Expr> at) {
  Substitution position;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    position[axes[axis].index] = at[axis];
  }
  return position;
}

/// The stage's element is its body accumulated along one axis, inclusively.
struct Scan {
  Op reducer = Op::Add;
  std::size_t axis = 0;
};

/// A named array. Later stages read it by Load; a Load of a parameter reads its value on entry.
struct Stage {
  /// Differs from the name of every other stage, parameter and size.
  std::string name;
  std::vector<Axis> axes;
  Expr body;
  std::optional<Scan> scan;
};

/// What the stage's element equals. A scan becomes a reduction over `earlier`, a new index.
inline Expr scalarFormula(const Stage &stage, Expr earlier) {
  if (!stage.scan) {
    return stage.body;
  }
  const Expr index = stage.axes[stage.scan->axis].index;
  return reduce(stage.scan->reducer, earlier, index + 1, substitute(stage.body, {{index, earlier}}));
}

/// The stage that holds the final value of a result or an `inout` parameter.
struct Output {
  std::string parameter;
  std::string stage;
};

/// Select is lazy here: an index need be in range only where an output depends on it.
struct Kernel {
  Signature signature;
  /// Each reads only those before it.
  std::vector<Stage> stages;
  std::vector<Output> outputs;
  /// Whether a value that holds a floating-point reduction has no bound to be stored in, and so is written out at each
  /// of its uses.
  bool repeatsReductions = false;
};

inline bool hasFloatReduction(Expr value) {
  return std::ranges::any_of(collect(value, Op::Reduce), [](Expr reduction) { return isFloat(reduction.type()); });
}

/// The Intrinsic `checked(condition, value)` stands for a bound that no Load shows because its array
/// has vanished: an index into `iota`, a view or an `each`, or a count of `take` or `drop` that is data. It is `value`
/// where the scalar condition holds, and otherwise the fault IndexOutOfRange. As for a Load, the fault counts only if
/// an output depends on it. `value`, of any type, is evaluated only where the condition holds, so it may rely on it.
/// It may stand wherever an expression may, in indices and extents too.
inline constexpr std::string_view checkedName = "checked";

inline bool isChecked(Expr value) { return value.op() == Op::Intrinsic && value.name() == checkedName; }

inline Expr checked(Expr condition, Expr value) {
  return isConstant(condition, 1) ? value : intrinsic(checkedName, value.type(), 1, {condition, value});
}

/// The DNF's other two Intrinsics, `round_f16(x)` and `round_bf16(x)`, have type F32: `x`, an F32 or F64, rounded to
/// that storage type and read back. They reach the ONF unchanged. An output that no stage reads is left to its store.
inline std::string_view roundingName(Type stored) { return stored == Type::F16 ? "round_f16" : "round_bf16"; }

} // namespace moa::dnf
