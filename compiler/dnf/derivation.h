#pragma once

#include "compiler/dnf/dnf.h"

namespace moa::dnf {

struct Rule;

// In a derivation an Expr may be a whole array: a Load with too few indices, a scalar function of arrays, or an
// Intrinsic for an array operator. Its name is a mark and then the spec's words for it, as in `@take` or `@+ . *`.

inline constexpr std::string_view vectorWords = "<>";
/// Its operands are a vector of indices, a vector of extents and the body.
inline constexpr std::string_view eachWords = "each";

inline Expr arrayOperation(std::string_view words, Type type, std::vector<Expr> operands) {
  return intrinsic("@" + std::string(words), type, 1, std::move(operands));
}
inline Expr vectorOf(std::vector<Expr> elements) { return arrayOperation(vectorWords, Type::I64, std::move(elements)); }

/// Empty unless `value` is an array operation.
inline std::string_view wordsOf(Expr value) {
  return value.op() == Op::Intrinsic && value.name().starts_with('@') ? std::string_view(value.name()).substr(1) : "";
}

/// How a step's value appears in the equations of those that use it.
enum class Mention : std::uint8_t { InPlace, ByName, AsStage };

/// One firing of a psi rule. Its value is an array over the enclosing indices and then its own, and is loaded so.
struct Step {
  const Rule *rule = nullptr;
  /// The indices of each `each` and omega around it.
  std::vector<Axis> enclosing;
  /// The operation's value, with its operands as Loads of parameters or of earlier steps.
  Stage stage;
  /// The operation on those operands as whole arrays.
  Expr array;
  Mention mention = Mention::InPlace;
};

/// `= formula`, and why.
struct Rewriting {
  Expr formula;
  std::string reason;
};

/// An element of a named array, from its definition to a scalar formula.
struct Chain {
  std::string name;
  std::vector<Axis> axes;
  std::vector<Rewriting> rewritings;
};

/// A DNF and, if they were asked for, the steps that led to it.
struct Derivation {
  Kernel kernel;
  std::vector<Step> steps;
  /// The signature before -D. If it is given, a printed spec declares it, and requires the fixed values.
  std::optional<Signature> declared;
};

/// Plain and Unicode are specs with the same signatures and results. Latex is a whole document.
enum class Notation : std::uint8_t { Plain, Unicode, Latex, Json };

/// The kernels of one file as one text that ends in a newline, each after its steps, if it has any.
std::string print(const std::vector<Derivation> &derivations, Notation notation);

inline std::string print(const Kernel &kernel, Notation notation = Notation::Plain) {
  return print({Derivation{.kernel = kernel}}, notation);
}

} // namespace moa::dnf
