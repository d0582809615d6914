#pragma once

#include "compiler/support/source.h"
#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/signature.h"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

/// The array graph: a checked kernel as a DAG of whole-array operations, with every shape and type known.
///
/// Defs are expanded. Omega has become Each and Psi; `rho dim tau pi gamma ungamma` have become integer arithmetic.
/// Every conversion is a Cast, so the operands of an operation have the types that it needs.
///
/// Extents. Each Expr in a node is of type Index (Bool in a Guard), has no Load or Reduce, and its variables are
///  - sizes, `namedVariable(name)`. A size fixed by -D is a constant instead;
///  - integer scalar parameters, as `cast(Type::Index, namedVariable(name, valueType(type)))`;
///  - the indices of enclosing Each nodes;
///  - data terms: a key of `Kernel::terms` stands for the value of a scalar I64 node, such as `<b> psi lens`. That node
///    may use indices that the Expr does not show; `Node::freeIndices` includes them.
/// The shape of an Each's body never depends on that Each's indices, and that of an output uses sizes alone.
///
/// Faults. What an operation needs of its extents (none negative, no division by zero, a take within its operand, equal
/// counts in a reshape) is proved, or else is
///  - a Precondition of the Signature, if it is about sizes and scalar parameters alone, or
///  - the condition of a Guard that lies on every path from an output to the operation.
/// So whoever walks down from the outputs, and stops at a Guard that fails, meets only valid extents.
/// Other faults belong to single elements: a Psi out of range, an integer FloorDivide or Modulo by zero. A faulty
/// element spoils those computed from it, except through the branch that a Select does not choose, and the call fails
/// only if one reaches an output. A faulty data term spoils all of each node whose Exprs use it.
namespace moa::graph {

using Shape = std::vector<Expr>;

/// The value on entry of `signature.parameters[parameter]`: its live entries, as `valueType` of its type.
struct Input {
  std::size_t parameter = 0;
};

/// A scalar: `integer` for Bool and I64, `real` for F64.
struct Literal {
  std::int64_t integer = 0;
  double real = 0;
};

/// A scalar I64: a size, an index or an extent.
struct IndexValue {
  Expr value;
};

/// Operands of one shape as the rows of a new first axis: a vector `<a, b>`, or the single row that `#` adds.
/// With no operands it is `<>`.
struct Stack {};

/// `op`, from Add to Select, on each element. Each operand is a scalar or has the node's shape. Arithmetic is never on
/// Bool; Divide, Power and Floor to Cos are on floats only; FloorDivide and Modulo are on integers only.
/// `a > b` is `Less(b, a)`.
struct Map {
  Op op = Op::Add;
};

/// Converts to `target`, which may be I8, F16 or BF16: the node's type is `valueType(target)`, and its value is the
/// rounded one. Integers wrap; float to integer truncates and saturates, NaN giving 0; to Bool is `!= 0`.
struct Cast {
  Type target = Type::F32;
};

/// Shape `<n>`, type I64. (`iota` of a vector is an Each over a Stack.)
struct Iota {};

/// Operands: the index and the array. The index is I64, has rank 1 or more, and its last extent is a constant no
/// greater than the array's rank. Mostly it is a Stack of scalars.
struct Psi {};

/// One leading axis of a Take or Drop. The count is not negative.
struct Cut {
  Expr count;
  bool fromEnd = false;
};
struct Take {
  std::vector<Cut> cuts;
};
struct Drop {
  std::vector<Cut> cuts;
};

struct Reverse {};

/// Leading axis `a` is read at `(i + amounts[a]) mod extent`. An amount has any sign.
struct Rotate {
  std::vector<Expr> amounts;
};

/// Axis `a` of the result is axis `permutation[a]` of the operand.
struct Transpose {
  std::vector<std::size_t> permutation;
};

/// Joins axis 0 of two operands of equal rank.
struct Catenate {};

/// To the node's shape, in row-major order. A scalar operand fills it.
struct Reshape {};
struct Ravel {};

/// Along axis 0, first to last, starting from the identity. `reducer` is Add, Multiply, Min, Max, And or Or, and the
/// operand has the node's type.
struct Reduce {
  Op reducer = Op::Add;
};
/// Element `i` is the Reduce of elements `0 … i`.
struct Scan {
  Op reducer = Op::Add;
};

/// `reducer` over `combiner` along the left operand's last axis and the right one's first. Both have the node's type.
struct Inner {
  Op reducer = Op::Add;
  Op combiner = Op::Multiply;
};

/// The combiner is a binary operator of Map, on operands of one type.
struct Outer {
  Op combiner = Op::Multiply;
};

/// Its operand at each value of the indices: `0 <= indices[a] < shape[a]`. No two Each nodes share an index.
struct Each {
  std::vector<Expr> indices;
};

/// Its operand where `holds`. Elsewhere every element is faulty, and the operand must not be evaluated.
struct Guard {
  Expr holds;
  Status otherwise = Status::IndexOutOfRange;
  /// For people: the condition in the spec's notation.
  std::string text;
};

using Operation = std::variant<Input, Literal, IndexValue, Stack, Map, Cast, Iota, Psi, Take, Drop, Reverse, Rotate,
                               Transpose, Catenate, Reshape, Ravel, Reduce, Scan, Inner, Outer, Each, Guard>;

struct Node {
  Operation operation;
  std::vector<const Node *> operands;
  Shape shape;
  /// Bool, I32, I64, F32 or F64.
  Type type = Type::F32;
  /// Computed from literals, sizes and indices alone, or chosen among such by `where`. Then I64 or F64.
  bool weak = false;
  Span where;
  /// The first name that the user bound to this value, if any. Not unique.
  std::string name;
  /// The indices of enclosing Each nodes that the value or shape depends on, sorted by id.
  std::vector<Expr> freeIndices;
  /// Its position in `Kernel::nodes`.
  std::size_t id = 0;

  [[nodiscard]] std::size_t rank() const { return shape.size(); }
  template <typename Kind> [[nodiscard]] const Kind *as() const { return std::get_if<Kind>(&operation); }
};

/// The final value of a result, or of an `inout` parameter that is assigned. The node has the parameter's `finalShape`
/// and has been Cast to its type. A later line that reads the parameter sees this same node, so the rounded value.
struct Output {
  std::size_t parameter = 0;
  const Node *value = nullptr;
};

struct Kernel {
  /// Lists every size, but those fixed by -D are constants in its shapes and preconditions.
  Signature signature;
  /// The same before -D. The meaning of a spec is settled on these extents.
  Signature declared;
  /// Those that the outputs need. Operands and data terms come before their users.
  std::vector<std::shared_ptr<const Node>> nodes;
  std::unordered_map<Expr, const Node *> terms;
  /// In the order of the parameters.
  std::vector<Output> outputs;
  /// The kernel's name in the spec.
  Span where;
};

} // namespace moa::graph
