#pragma once

#include "compiler/codegen/c_scope.h"

#include <cstdint>
#include <string>

namespace moa::codegen {

/// Prints a formula as a tree, so `nameSubexpressions` has to come first. Vectors are in the extensions that GCC and
/// Clang share, and what starts with `moa_` is in prelude/.
class ExpressionPrinter {
public:
  enum class Binding : std::uint8_t { Choice, Or, And, Comparison, Sum, Product, Prefix, Primary };

  /// With `hidesLibm`, the C compiler can neither fold a call that rounds nor replace it.
  ExpressionPrinter(CScope &scope, bool hidesLibm) : scope_(scope), hidesLibm_(hidesLibm) {}

  /// In parentheses if it binds less than is needed.
  std::string print(Expr value, Binding needed = Binding::Choice);
  /// The statement.
  std::string store(const onf::Store &store);

private:
  struct Phrase {
    std::string text;
    Binding binding = Binding::Primary;
  };

  Phrase phrase(Expr value);
  Phrase call(const std::string &function, std::span<const Expr> arguments);
  Phrase operation(Expr value);
  Phrase comparison(Expr value);
  Phrase division(Expr value);
  Phrase load(Expr value);
  Phrase intrinsic(Expr value);
  Phrase conversion(Expr value);
  Phrase choice(Expr value);

  CScope &scope_;
  bool hidesLibm_;
};

/// Whether `value` is a sum or difference of floats with a literal zero. GCC turns `0.0 - (double)i` into `-(double)i`,
/// which is -0 for 0, unless the operation is a function of its own.
bool addsLiteralZero(Expr value);

/// The shortest digits that read back as the same bits, with a point or an exponent.
std::string digitsOf(Expr finiteReal);

/// The 16-bit type that an Intrinsic rounds to.
Type roundedTypeOf(Expr rounding);

} // namespace moa::codegen
