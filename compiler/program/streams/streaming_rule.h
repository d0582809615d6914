#pragma once

#include "compiler/program/fold.h"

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
// of two chunks against each other. Weights that are divided by their total and are no exponentials are kept in range
// likewise, by dividing them by the largest so far. term_range.h says when all this loses nothing.

namespace moa {

/// The conditions of the selections around a part of a term. Where one is false, the part is not in the term.
struct Enclosure {
  /// Those that use the stream's index, and the others.
  Expr mask = boolConstant(true);
  Expr gate = boolConstant(true);
};

/// `exp(argument)`, where the argument is linear in `varying`, its one part that uses the stream's index.
struct Exponential {
  Expr argument;
  Expr varying;
  /// How far the argument moves when `varying` moves by the variable `step`.
  Expr change;
  Expr step;
  /// The factor as the spec has it.
  Expr written;
  Enclosure within;
};

struct OuterFactor {
  Op op = Op::Multiply;
  Expr value;
  Enclosure within;
};

/// A term as `inner`, or 0 where `gate` is false, times or over each of `outer`.
struct FactoredTerm {
  /// Reads no result of the stream. The variable `weight` stands in it for the exponential, if there is one.
  Expr inner;
  std::vector<OuterFactor> outer;
  Expr gate;
  std::optional<Exponential> exponential;
  Expr weight;
};

/// The smallest part of a term that has both the index and a result in it and does not factor.
struct Obstacle {
  Expr part;
};

/// `results` names the arrays that are known only once the stream has ended.
std::variant<FactoredTerm, Obstacle> factorTerm(Expr term, Expr index, const std::set<std::string> &results);

/// A weight's size, for a running maximum to take. That of 0 is -inf, so that a mask which hides the weight hides this.
Expr magnitudeOf(Expr weight);
} // namespace moa
