#pragma once

#include "compiler/dnf/dnf.h"
#include "compiler/plan/range.h"

namespace moa {

/// `array[indices of the ranges] = body`, converted to the array's type.
struct Definition {
  std::string array;
  std::vector<Range> ranges;
  Expr body;
  std::optional<dnf::Scan> scan;
  /// Whether a check computes a part of it too. It must then be rounded as the spec is written, or an index that passed
  /// the check could come out as another.
  bool isChecked = false;
};

/// An intermediate array, as it would be stored whole. Its extents are formulas in sizes alone.
struct Temporary {
  std::string name;
  Type type = Type::F32;
  std::vector<Expr> storage;
};

/// The call returns `status` if `fails`, a scalar condition that may hold reductions, is true.
struct DataCheck {
  Expr fails;
  Status status = Status::IndexOutOfRange;
};

/// The DNF made total, which is where every target's schedule starts. All faults are found before anything is
/// written, and any subexpression may be evaluated anywhere in its ranges, also in a branch that is not selected:
/// an index not proved in range is clamped, and an integer division by zero gives 0.
struct Plan {
  Signature signature;
  std::vector<Temporary> temporaries;
  /// The temporaries that `checks` read. No other definition reads them.
  std::vector<Definition> checkInputs;
  std::vector<DataCheck> checks;
  /// In order. Each temporary and result has one definition. An `inout` parameter is written here only past its live
  /// entries, so no element that is read ever changes.
  std::vector<Definition> definitions;
  /// The writes to live entries of `inout` parameters. They run last, in order, and read an element of an `inout`
  /// parameter only to replace that same element.
  std::vector<Definition> overwrites;
  /// Whether two floating-point reductions may be one value of the spec, which must not then be rounded in two ways.
  bool repeatsReductions = false;
};

Plan makePlan(dnf::Kernel kernel);

} // namespace moa
