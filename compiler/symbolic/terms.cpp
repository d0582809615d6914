#include "compiler/symbolic/terms.h"

#include "compiler/support/error.h"
#include "compiler/support/limits.h"
#include "compiler/symbolic/pool.h"
#include "compiler/symbolic/traits.h"

#include <cstdlib>
#include <limits>
#include <numeric>
#include <tuple>

namespace moa {
namespace {

/// Never a coefficient, so that each has a negative.
constexpr std::int64_t lowestInteger = std::numeric_limits<std::int64_t>::min();

Polynomial lostPolynomial() { return {.isLost = true}; }

/// `sum += left * right`, or false.
bool accumulateProduct(std::int64_t &sum, std::int64_t left, std::int64_t right) {
  std::int64_t product = 0;
  return !__builtin_mul_overflow(left, right, &product) && !__builtin_add_overflow(sum, product, &sum) &&
         sum != lowestInteger;
}

bool hasEarlierMonomial(const Term &left, const Term &right) { return left.monomial.id() < right.monomial.id(); }

Expr monomialOf(std::span<const Expr> factors) {
  const auto times = [](Expr left, Expr right) { return internBinary(Op::Multiply, Type::Index, left, right); };
  return std::accumulate(factors.begin() + 1, factors.end(), factors.front(), times);
}

/// Unset past the greatest degree.
Expr multiplyMonomials(Expr left, Expr right) {
  Atoms factors;
  std::ranges::merge(factorsOf(left), factorsOf(right), std::back_inserter(factors), readsBefore);
  return factors.size() > limits::factors ? Expr() : monomialOf(factors);
}

/// What is left of `monomial` without the factors of `divisor`, if it has them all.
std::optional<Atoms> cofactorsOf(Expr monomial, Expr divisor) {
  const std::span<const Expr> wanted = factorsOf(divisor);
  std::size_t found = 0;
  Atoms rest;
  for (const Expr factor : factorsOf(monomial)) {
    if (found < wanted.size() && factor == wanted[found]) {
      ++found;
    } else {
      rest.push_back(factor);
    }
  }
  return found == wanted.size() ? std::optional(std::move(rest)) : std::nullopt;
}

/// Indices come first, then what is computed from them, then sizes.
int readingClassOf(Expr value) {
  if (value.op() == Op::Variable) {
    return value.serial() == 0 ? 2 : 0;
  }
  return isConstant(value) ? 4 : isInSizes(value) ? 3 : 1;
}

auto labelOf(Expr value) {
  const ExprNode &node = *value.node();
  return std::tuple(readingClassOf(value), node.op, node.payload, std::string_view(*node.name), node.type, node.lanes,
                    node.operands.size());
}

bool termReadsBefore(const Term &left, const Term &right) {
  const auto weightOf = [](const Term &term) {
    return std::tuple(term.coefficient > 0, factorsOf(term.monomial).size(), std::abs(term.coefficient));
  };
  if (const auto order = weightOf(left) <=> weightOf(right); order != 0) {
    return order > 0;
  }
  return std::ranges::lexicographical_compare(factorsOf(left.monomial), factorsOf(right.monomial), readsBefore);
}

/// Reads one summand of a canonical tree.
void addSummand(Polynomial &sum, Expr summand, std::int64_t sign) {
  if (isConstant(summand)) {
    sum.constant = sign * summand.integer();
  } else if (summand.op() == Op::Multiply && isConstant(summand[1])) {
    sum.terms.push_back({.coefficient = sign * summand[1].integer(), .monomial = summand[0]});
  } else {
    sum.terms.push_back({.coefficient = sign, .monomial = summand});
  }
}

Polynomial readCanonicalTree(Expr index) {
  if (isConstant(index) && index.integer() == lowestInteger) {
    return lostPolynomial();
  }
  Polynomial sum;
  for (; index.op() == Op::Add || index.op() == Op::Subtract; index = index[0]) {
    addSummand(sum, index[1], index.op() == Op::Add ? 1 : -1);
  }
  addSummand(sum, index, 1);
  std::ranges::sort(sum.terms, hasEarlierMonomial);
  return sum;
}

Expr appendSummand(Expr sum, Expr magnitude, bool isNegative) {
  return internBinary(isNegative ? Op::Subtract : Op::Add, Type::Index, sum, magnitude);
}

/// The terms that `leading` divides, divided by it. The others go to `undivided`.
Polynomial quotientByTerm(const Polynomial &dividend, const Term &leading, Terms &undivided) {
  Polynomial quotient;
  for (const Term &term : dividend.terms) {
    const bool isMultiple = leading.coefficient == 1 || term.coefficient % leading.coefficient == 0;
    const std::optional<Atoms> rest =
        isMultiple && (term.monomial == leading.monomial || term.monomial.op() == Op::Multiply)
            ? cofactorsOf(term.monomial, leading.monomial)
            : std::nullopt;
    if (!rest) {
      undivided.push_back(term);
    } else if (rest->empty()) {
      quotient.constant = term.coefficient / leading.coefficient;
    } else {
      quotient.terms.push_back({.coefficient = term.coefficient / leading.coefficient, .monomial = monomialOf(*rest)});
    }
  }
  std::ranges::sort(quotient.terms, hasEarlierMonomial);
  return quotient;
}

Division divideByNumber(const Polynomial &dividend, std::int64_t divisor) {
  Division division;
  for (const Term &term : dividend.terms) {
    if (term.coefficient % divisor == 0) {
      division.quotient.terms.push_back({.coefficient = term.coefficient / divisor, .monomial = term.monomial});
    } else {
      division.remainder.terms.push_back(term);
    }
  }
  const bool divides = dividend.constant % divisor == 0;
  division.quotient.constant = divides ? dividend.constant / divisor : 0;
  division.remainder.constant = divides ? 0 : dividend.constant;
  return division;
}

/// By degree, then by factors: multiplying both sides keeps this order, so long division ends.
bool isLowerTerm(const Term &left, const Term &right) {
  const std::span<const Expr> first = factorsOf(left.monomial);
  const std::span<const Expr> second = factorsOf(right.monomial);
  return first.size() != second.size() ? first.size() < second.size()
                                       : std::ranges::lexicographical_compare(second, first, readsBefore);
}

} // namespace

bool readsBefore(Expr left, Expr right) {
  while (left != right) {
    if (const auto order = labelOf(left) <=> labelOf(right); order != 0) {
      return order < 0;
    }
    const auto difference = std::ranges::mismatch(left.operands(), right.operands());
    left = *difference.in1;
    right = *difference.in2;
  }
  return false;
}

bool isAtom(Expr index) {
  const Op op = index.op();
  return index.type() == Type::Index && index.lanes() == 1 && op != Op::Constant && op != Op::Add &&
         op != Op::Subtract && op != Op::Multiply;
}

const Polynomial &polynomialOf(Expr index) {
  if (const Polynomial *known = index.node()->memo.polynomial) {
    return *known;
  }
  const Polynomial *&kept = memoOf(index).polynomial;
  if (kept == nullptr) {
    if (index.type() != Type::Index || index.lanes() != 1) {
      throw InternalError("not a scalar index: " + toString(index));
    }
    kept = keepInPool(readCanonicalTree(index));
  }
  return *kept;
}

std::span<const Expr> factorsOf(Expr monomial) {
  if (const std::span<const Expr> known = monomial.node()->memo.factors; !known.empty()) {
    return known;
  }
  std::span<const Expr> &kept = memoOf(monomial).factors;
  if (kept.empty()) {
    Atoms factors;
    for (; monomial.op() == Op::Multiply; monomial = monomial[0]) {
      factors.push_back(monomial[1]);
    }
    factors.push_back(monomial);
    std::ranges::reverse(factors);
    kept = keepInPool(factors);
  }
  return kept;
}

Atoms atomsOf(const Polynomial &polynomial) {
  Atoms atoms;
  for (const Term &term : polynomial.terms) {
    for (const Expr factor : factorsOf(term.monomial)) {
      if (std::ranges::find(atoms, factor) == atoms.end()) {
        atoms.push_back(factor);
      }
    }
  }
  return atoms;
}

Terms inReadingOrder(Terms terms) {
  std::ranges::sort(terms, termReadsBefore);
  return terms;
}

Expr expressionOf(const Term &term) {
  return term.coefficient == 1
             ? term.monomial
             : internBinary(Op::Multiply, Type::Index, term.monomial, indexConstant(term.coefficient));
}

Expr expressionOf(const Polynomial &polynomial) {
  ensure(!polynomial.isLost, "a lost polynomial has no expression");
  if (polynomial.terms.empty()) {
    return indexConstant(polynomial.constant);
  }
  const Terms terms = inReadingOrder(polynomial.terms);
  const bool constantLeads = polynomial.constant > 0 && terms.front().coefficient < 0;
  Expr sum = constantLeads ? indexConstant(polynomial.constant) : Expr();
  for (const Term &term : terms) {
    const Term magnitude{.coefficient = std::abs(term.coefficient), .monomial = term.monomial};
    sum = sum ? appendSummand(sum, expressionOf(magnitude), term.coefficient < 0) : expressionOf(term);
  }
  if (polynomial.constant != 0 && !constantLeads) {
    sum = appendSummand(sum, indexConstant(std::abs(polynomial.constant)), polynomial.constant < 0);
  }
  return sum;
}

Polynomial addScaled(const Polynomial &left, std::int64_t scale, const Polynomial &right) {
  Polynomial sum{.constant = left.constant};
  if (left.isLost || right.isLost || !accumulateProduct(sum.constant, scale, right.constant)) {
    return lostPolynomial();
  }
  const auto *next = left.terms.begin();
  for (const Term &term : right.terms) {
    for (; next != left.terms.end() && hasEarlierMonomial(*next, term); ++next) {
      sum.terms.push_back(*next);
    }
    std::int64_t coefficient = next != left.terms.end() && next->monomial == term.monomial ? (next++)->coefficient : 0;
    if (!accumulateProduct(coefficient, scale, term.coefficient)) {
      return lostPolynomial();
    }
    if (coefficient != 0) {
      sum.terms.push_back({.coefficient = coefficient, .monomial = term.monomial});
    }
  }
  sum.terms.append(std::span(next, left.terms.end()));
  sum.isLost = sum.terms.size() > limits::terms;
  return sum;
}

Polynomial operator+(Polynomial left, std::int64_t right) {
  left.isLost = left.isLost || !accumulateProduct(left.constant, 1, right);
  return left;
}

Polynomial operator*(const Polynomial &left, const Polynomial &right) {
  if (left.isLost || right.isLost) {
    return lostPolynomial();
  }
  if (left.terms.empty() || right.terms.empty()) {
    return right.terms.empty() ? addScaled({}, right.constant, left) : addScaled({}, left.constant, right);
  }
  Polynomial product = left.constant == 0 ? Polynomial() : addScaled({}, left.constant, right);
  for (const Term &term : left.terms) {
    Polynomial row;
    for (const Term &other : right.terms) {
      row.terms.push_back(
          {.coefficient = other.coefficient, .monomial = multiplyMonomials(term.monomial, other.monomial)});
      if (!row.terms.back().monomial) {
        return lostPolynomial();
      }
    }
    if (right.constant != 0) {
      row.terms.push_back({.coefficient = right.constant, .monomial = term.monomial});
    }
    std::ranges::sort(row.terms, hasEarlierMonomial);
    product = addScaled(product, term.coefficient, row);
    if (product.isLost) {
      break;
    }
  }
  return product;
}

Division divide(const Polynomial &dividend, const Polynomial &divisor) {
  if (dividend.isLost || divisor.isLost || divisor.isZero()) {
    return {.quotient = {}, .remainder = dividend};
  }
  if (divisor.isNumber()) {
    return divideByNumber(dividend, divisor.constant);
  }
  if (divisor.terms.size() == 1 && divisor.constant == 0) {
    Division division{.quotient = {}, .remainder = number(dividend.constant)};
    division.quotient = quotientByTerm(dividend, divisor.terms.front(), division.remainder.terms);
    return division;
  }
  const Term leading = *std::ranges::max_element(divisor.terms, isLowerTerm);
  Division division{.quotient = {}, .remainder = dividend};
  for (std::size_t round = 0; round < limits::factors; ++round) {
    Terms undivided;
    const Polynomial step = quotientByTerm(division.remainder, leading, undivided);
    if (step.isZero()) {
      break;
    }
    division = {.quotient = division.quotient + step, .remainder = division.remainder - step * divisor};
    if (division.quotient.isLost || division.remainder.isLost) {
      return {.quotient = {}, .remainder = dividend};
    }
  }
  return division;
}

std::optional<Polynomial> divideExactly(const Polynomial &dividend, const Polynomial &divisor) {
  Division division = divide(dividend, divisor);
  return division.remainder.isZero() ? std::optional(std::move(division.quotient)) : std::nullopt;
}

std::int64_t contentOf(const Polynomial &polynomial) {
  std::int64_t content = 0;
  for (const Term &term : polynomial.terms) {
    content = std::gcd(content, term.coefficient);
  }
  return content;
}

} // namespace moa
