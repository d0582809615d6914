#pragma once

#include "compiler/codegen/c_helpers.h"
#include "compiler/codegen/c_scalar_printer.h"
#include "compiler/codegen/c_scope.h"
#include "compiler/codegen/c_vector.h"

#include <cstdint>
#include <string>

namespace moa::codegen {

/// What the functions of one source file share.
struct CLibrary {
  Helpers helpers;
  VectorPrinter vectors;
  /// Keeps the C compiler from rounding a call to libm in its own way.
  bool callsLibmExactly = false;
};

/// Prints a formula as a tree, so `nameSubexpressions` has to come first.
class ExpressionPrinter final : public ScalarPrinter {
public:
  ExpressionPrinter(CLibrary &library, const CScope &scope) : library_(library), scope_(scope) {}

  [[nodiscard]] std::string print(Expr value) const override { return phrase(value).text; }
  [[nodiscard]] std::string arrayName(const std::string &array) const override { return scope_.nameOfArray(array); }
  [[nodiscard]] Type storedType(const std::string &array) const override { return scope_.storedTypeOf(array); }
  [[nodiscard]] std::string scalarType(Type type) const override { return cTypeOf(type); }
  [[nodiscard]] std::string converted(Type stored, const std::string &value) const override;
  [[nodiscard]] std::string widened(Type stored, const std::string &element) const override;

  [[nodiscard]] const std::string &nameOf(Expr variable) const { return scope_.nameOf(variable); }
  /// The C type of a variable that can hold `value`.
  [[nodiscard]] std::string typeOf(Expr value) const;
  /// Safe as an operand of a comparison.
  [[nodiscard]] std::string printBound(Expr value) const { return operand(value, Binding::Sum); }

private:
  enum class Binding : std::uint8_t { Choice, Or, And, Comparison, Sum, Product, Prefix, Primary };

  struct Phrase {
    std::string text;
    Binding binding = Binding::Primary;
  };

  [[nodiscard]] Phrase phrase(Expr value) const;
  [[nodiscard]] std::string operand(Expr value, Binding needed) const;
  [[nodiscard]] Phrase infix(Expr value, std::string_view symbol, Binding binding) const;
  [[nodiscard]] Phrase call(const std::string &function, Expr value) const;
  [[nodiscard]] Phrase helper(std::string_view stem, Expr value) const;
  [[nodiscard]] Phrase libm(std::string_view function, Expr value, bool isExact) const;
  [[nodiscard]] Phrase arithmetic(Expr value) const;
  [[nodiscard]] Phrase division(Expr value) const;
  [[nodiscard]] Phrase logic(Expr value) const;
  [[nodiscard]] Phrase rounding(Expr value) const;
  [[nodiscard]] Phrase conversion(Expr value) const;
  [[nodiscard]] Phrase choice(Expr value) const;

  CLibrary &library_;
  const CScope &scope_;
};

} // namespace moa::codegen
