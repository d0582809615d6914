#pragma once

#include "compiler/symbolic/type.h"

#include <bit>
#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace moa {

// clang-format off
enum class Op : std::uint8_t {
  Constant,
  Variable,  // a size, an index, a scalar parameter or an ONF local
  Load,      // name()[operands]: one index per axis in the DNF, one offset in the ONF
  Cast,
  Add, Subtract, Multiply, Divide, FloorDivide, Modulo, Min, Max, Power,
  Negate, Abs, Floor, Exp, Log, Sqrt, Tanh, Erf, Sin, Cos,
  Equal, NotEqual, Less, LessEqual, And, Or, Not,
  Select,    // condition, value if true, value if false
  Reduce,    // index, extent, term: reducer() over 0 <= index < extent, first to last, from the identity
  Intrinsic, // name()(operands): a machine operation, in the ONF only
};
// clang-format on

struct ExprNode;

/// An immutable scalar formula. Equal formulas share one node, so `==` is cheap and an expression is a DAG: every
/// walk over one must remember the nodes that it has seen.
class Expr {
public:
  Expr() = default;
  explicit Expr(const ExprNode *node) : node_(node) {}

  [[nodiscard]] Op op() const;
  [[nodiscard]] Type type() const;
  /// 1, except for the ONF's vectors.
  [[nodiscard]] int lanes() const;
  [[nodiscard]] std::span<const Expr> operands() const;
  [[nodiscard]] Expr operator[](std::size_t position) const { return operands()[position]; }
  /// Of a Variable, Load or Intrinsic.
  [[nodiscard]] const std::string &name() const;
  /// Of an integer or Bool Constant.
  [[nodiscard]] std::int64_t integer() const;
  /// Of a floating-point Constant.
  [[nodiscard]] double real() const;
  /// Of a Variable: tells apart variables of one name. 0 for sizes and scalar parameters.
  [[nodiscard]] std::int64_t serial() const;
  /// Of a Reduce: Add, Multiply, Min, Max, And or Or.
  [[nodiscard]] Op reducer() const;
  /// Sorted by id().
  [[nodiscard]] std::span<const Expr> freeVariables() const;
  [[nodiscard]] bool uses(Expr variable) const;
  /// Rises in order of creation, so operands have smaller ids than their users.
  [[nodiscard]] std::uint32_t id() const;
  [[nodiscard]] const ExprNode *node() const { return node_; }

  explicit operator bool() const { return node_ != nullptr; }
  friend bool operator==(Expr, Expr) = default;

private:
  const ExprNode *node_ = nullptr;
};

struct Polynomial;

/// Filled in on first use.
struct NodeMemo {
  const Polynomial *polynomial = nullptr;
  std::span<const Expr> factors;
};

/// What an Expr points to. Only the pool makes one.
struct ExprNode {
  Op op = Op::Constant;
  Type type = Type::Index;
  /// The answers of traits.h, found when the node is made.
  bool readsMemory : 1 = false;
  bool hasChoice : 1 = false;
  bool isFallible : 1 = false;
  std::uint8_t nesting = 0;
  int lanes = 1;
  std::uint32_t id = 0;
  /// The longest path to a leaf.
  std::uint32_t height = 0;
  std::int64_t payload = 0;
  const std::string *name = nullptr;
  std::span<const Expr> operands;
  std::span<const Expr> freeVariables;
  mutable NodeMemo memo;
};

inline Op Expr::op() const { return node_->op; }
inline Type Expr::type() const { return node_->type; }
inline int Expr::lanes() const { return node_->lanes; }
inline std::span<const Expr> Expr::operands() const { return node_->operands; }
inline const std::string &Expr::name() const { return *node_->name; }
inline std::int64_t Expr::integer() const { return node_->payload; }
inline double Expr::real() const { return std::bit_cast<double>(node_->payload); }
inline std::int64_t Expr::serial() const { return node_->payload; }
inline Op Expr::reducer() const { return static_cast<Op>(node_->payload); }
inline std::span<const Expr> Expr::freeVariables() const { return node_->freeVariables; }
inline std::uint32_t Expr::id() const { return node_->id; }

struct ExprOrder {
  bool operator()(Expr left, Expr right) const { return left.id() < right.id(); }
};

// The constructors fold constants and apply only the identities that keep every bit of the result. Index
// expressions come out in polynomial normal form: `n + 1` and `1 + n` are one node. Operands have equal types and
// lane counts; a Select may have a scalar condition and vector branches.

Expr indexConstant(std::int64_t value);
Expr boolConstant(bool value);
Expr integerConstant(Type type, std::int64_t value);
Expr realConstant(Type type, double value);
/// The value of an empty reduction.
Expr identityOf(Op reducer, Type type);

/// The one variable with this name and type: a size or a scalar parameter.
Expr namedVariable(std::string_view name, Type type = Type::Index);
/// Differs from every other variable. The name is a hint for printers.
Expr freshVariable(std::string_view name, Type type = Type::Index, int lanes = 1);

Expr load(std::string_view array, Type type, std::vector<Expr> indices, int lanes = 1);
Expr cast(Type type, Expr value);
Expr unary(Op op, Expr value);
Expr binary(Op op, Expr left, Expr right);
Expr select(Expr condition, Expr ifTrue, Expr ifFalse);
Expr reduce(Op reducer, Expr index, Expr extent, Expr term);
Expr intrinsic(std::string_view name, Type type, int lanes, std::vector<Expr> operands);
/// `original` on other operands, through the constructors above.
Expr withOperands(Expr original, std::span<const Expr> operands);

inline Expr operator+(Expr left, Expr right) { return binary(Op::Add, left, right); }
inline Expr operator-(Expr left, Expr right) { return binary(Op::Subtract, left, right); }
inline Expr operator*(Expr left, Expr right) { return binary(Op::Multiply, left, right); }
inline Expr operator+(Expr left, std::int64_t right) { return left + indexConstant(right); }
inline Expr operator-(Expr left, std::int64_t right) { return left - indexConstant(right); }
inline Expr operator*(Expr left, std::int64_t right) { return left * indexConstant(right); }
inline Expr floorDivide(Expr left, Expr right) { return binary(Op::FloorDivide, left, right); }
inline Expr ceilDivide(Expr left, Expr right) { return floorDivide(left + right - 1, right); }
inline Expr modulo(Expr left, Expr right) { return binary(Op::Modulo, left, right); }
inline Expr minimum(Expr left, Expr right) { return binary(Op::Min, left, right); }
inline Expr maximum(Expr left, Expr right) { return binary(Op::Max, left, right); }
inline Expr equal(Expr left, Expr right) { return binary(Op::Equal, left, right); }
inline Expr less(Expr left, Expr right) { return binary(Op::Less, left, right); }
inline Expr lessEqual(Expr left, Expr right) { return binary(Op::LessEqual, left, right); }
inline Expr both(Expr left, Expr right) { return binary(Op::And, left, right); }
inline Expr either(Expr left, Expr right) { return binary(Op::Or, left, right); }
inline Expr negation(Expr condition) { return unary(Op::Not, condition); }

inline bool isConstant(Expr value) { return value.op() == Op::Constant; }
/// Whether `value` is a constant of any type that equals `number`.
bool isConstant(Expr value, double number);

/// Infix text such as `K[l, j] * 2` or `l*dk + j`, for messages and the ONF dump.
std::string toString(Expr value);

} // namespace moa

template <> struct std::hash<moa::Expr> {
  std::size_t operator()(moa::Expr value) const noexcept { return std::hash<const void *>{}(value.node()); }
};
