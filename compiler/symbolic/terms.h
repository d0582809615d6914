#pragma once

#include "compiler/support/small_vector.h"
#include "compiler/symbolic/expr.h"

#include <optional>

namespace moa {

struct Term {
  std::int64_t coefficient = 0;
  /// A product of atoms.
  Expr monomial;
};

using Terms = SmallVector<Term, 4>;
using Atoms = SmallVector<Expr, 12>;

/// The arithmetic behind Index expressions. Unlike an Expr it takes no room in the pool.
struct Polynomial {
  /// Sorted by the id of the monomial. No coefficient is 0.
  Terms terms;
  std::int64_t constant = 0;
  /// A coefficient overflowed or there were too many terms. It spreads as a NaN does, and the rest means nothing.
  bool isLost = false;

  [[nodiscard]] bool isNumber() const { return terms.empty() && !isLost; }
  [[nodiscard]] bool isZero() const { return isNumber() && constant == 0; }
};

inline Polynomial number(std::int64_t value) { return {.constant = value}; }

/// Whether `index` is a scalar Index expression that is no constant, sum or product.
bool isAtom(Expr index);
const Polynomial &polynomialOf(Expr index);
/// The canonical tree of a polynomial that is not lost.
Expr expressionOf(const Polynomial &polynomial);
Expr expressionOf(const Term &term);
/// The atoms of a monomial in reading order, each as often as its power.
std::span<const Expr> factorsOf(Expr monomial);
/// Each once.
Atoms atomsOf(const Polynomial &polynomial);
Terms inReadingOrder(Terms terms);
/// A total order that depends on the formulas, not on when they were built.
bool readsBefore(Expr left, Expr right);

/// `left + scale * right`.
Polynomial addScaled(const Polynomial &left, std::int64_t scale, const Polynomial &right);
inline Polynomial operator+(const Polynomial &left, const Polynomial &right) { return addScaled(left, 1, right); }
inline Polynomial operator-(const Polynomial &left, const Polynomial &right) { return addScaled(left, -1, right); }
inline Polynomial operator-(const Polynomial &value) { return addScaled({}, -1, value); }
Polynomial operator+(Polynomial left, std::int64_t right);
Polynomial operator*(const Polynomial &left, const Polynomial &right);

struct Division {
  Polynomial quotient;
  Polynomial remainder;
};

/// `dividend == quotient * divisor + remainder`, where the divisor's leading term divides no term of the remainder.
Division divide(const Polynomial &dividend, const Polynomial &divisor);
std::optional<Polynomial> divideExactly(const Polynomial &dividend, const Polynomial &divisor);
/// The greatest common divisor of the coefficients, the constant aside. 0 for a number.
std::int64_t contentOf(const Polynomial &polynomial);

} // namespace moa
