#pragma once

#include "compiler/driver/verify/random.h"
#include "tests/random/program.h"

#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace moa::fuzz {

/// A place where values are made: the kernel's body, a def's, or that of an `each`.
class Scope {
public:
  Scope(Program &program, driver::Random &random, int &nameCount);

  /// Sees this scope's values. Its own are expressions, not statements.
  [[nodiscard]] Scope insideEach() const;
  /// Sees nothing but the sizes, which a def takes as its last arguments.
  [[nodiscard]] Scope insideDef() const;
  [[nodiscard]] bool mayNest() const { return depth_ < 2; }
  [[nodiscard]] bool isKernelBody() const { return depth_ == 0; }

  [[nodiscard]] Program &program() const { return *program_; }
  [[nodiscard]] driver::Random &random() const { return *random_; }
  [[nodiscard]] const std::vector<Binding> &bindings() const { return bindings_; }
  [[nodiscard]] const std::vector<Value> &values() const { return values_; }
  [[nodiscard]] bool oneIn(int count) const { return random_->oneIn(count); }
  [[nodiscard]] std::string anyOf(std::initializer_list<const char *> choices) const;
  [[nodiscard]] std::string freshName(const std::string &prefix) const;

  [[nodiscard]] Expr anyExtent() const;
  [[nodiscard]] Shape anyShape(int leastRank, int mostRank) const;
  [[nodiscard]] std::string anyType(Kind kind) const;

  void add(const Value &value) { values_.push_back(value); }
  /// Makes `value.text`, an expression, usable as an operand.
  Value bind(Value value, const std::string &name = "");
  /// `bind` for floats that targets may round differently.
  Value inexact(std::string text, Shape shape) { return bind({std::move(text), std::move(shape), Kind::Real, false}); }
  /// A new parameter, if this scope can see one of that shape.
  std::optional<Value> input(const Shape &shape, Kind kind, Expr limit = {});
  /// An old value or a new parameter.
  std::optional<Value> valueOf(const Shape &shape, Kind kind);
  /// `value` after `count` random operations.
  Value grow(Value value, int count);

private:
  Program *program_;
  driver::Random *random_;
  int *nameCount_;
  std::vector<Value> values_;
  std::vector<Binding> bindings_;
  int depth_ = 0;
  bool isInDef_ = false;
  bool isInEach_ = false;
};

/// A way to make a value from `x`, with `text` an expression. Nothing if `x` does not suit it.
using Operation = std::optional<Value> (*)(Scope &scope, const Value &x);

/// One for each operator of the language.
std::span<const Operation> primitiveOperations();
/// `each`, omega, defs, ragged extents, and the compositions that the optimiser looks for.
std::span<const Operation> compoundOperations();

Shape without(const Shape &shape, std::size_t leadingAxes);
Shape joined(Shape leading, const Shape &trailing);
/// In parentheses.
std::string textOf(Expr extent);
/// Whether an extent depends on data or on the index of an `each`.
bool isRagged(const Shape &shape);

} // namespace moa::fuzz
