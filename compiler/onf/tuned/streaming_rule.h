#pragma once

#include "compiler/onf/tuned/program.h"

#include <set>
#include <string>
#include <variant>
#include <vector>

// Note: the streaming rule.
//
// A sum over l whose term reads m, the result of an earlier reduction over l, seems to need a second pass. It does
// not if the term is G(l) * H(m): H leaves the sum. The one factor that may mix l and m is exp(f(u(l), m)), with f
// linear in u. It equals exp(c * (u(l) - M)) * exp(f(M, m)) for any M, and with M the extreme of u so far nothing
// overflows. When M moves, the sum so far is multiplied by exp(c * (M - M')); the same factor weighs the partial sums
// of two chunks against each other.

namespace moa::onf {

/// `exp(argument)`, where the argument is linear in `varying`, its one part that uses the stream's index.
struct Exponential {
  Expr argument;
  Expr varying;
  /// How far the argument moves when `varying` moves by the variable `step`.
  Expr change;
  Expr step;
};

struct OuterFactor {
  Op op = Op::Multiply;
  Expr value;
};

/// A term as `inner` times or over each of `outer`, where `gate` holds, and 0 elsewhere.
struct FactoredTerm {
  /// Reads no result of the stream. The variable `weight` stands in it for the exponential, if there is one.
  Expr inner;
  std::vector<OuterFactor> outer;
  Expr gate;
  /// Where this is false, the outer factors and the exponential are not part of the term, which is 0.
  Expr mask;
  std::optional<Exponential> exponential;
  Expr weight;
};

/// The smallest part of a term that has both the index and a result in it and does not factor.
struct Obstacle {
  Expr part;
};

/// `results` names the arrays that are known only once the stream has ended.
std::variant<FactoredTerm, Obstacle> factorTerm(Expr term, Expr index, const std::set<std::string> &results);

bool readsAnyOf(Expr value, const std::set<std::string> &arrays);

/// A running maximum as it is subtracted: 0 while it is -inf, so that masked terms give exp(-inf) and not NaN.
Expr shiftBy(Expr maximum);

} // namespace moa::onf
