#pragma once

#include "compiler/program/fold.h"

// Note: the streaming rule.
//
// A sum over l whose term reads m, the result of an earlier reduction over l, seems to need a second pass. It does
// not if the term is G(l) * H(m): H leaves the sum. The one factor that may mix l and m is exp(f(u(l), m)), with f
// linear in u. It equals exp(c * (u(l) - M)) * exp(f(M, m)) for any M, and with M the extreme of u so far nothing
// overflows. When M moves, the sum so far is multiplied by exp(c * (M - M')); the same factor weighs the partial sums
// of two chunks against each other. Weights that are divided by their total and are no exponentials are kept in range
// likewise, by dividing them by the largest so far. A product or power of exponentials in one u is repaired by that
// product or power of their factors. term_range.h says when all this loses nothing.

namespace moa {

/// The conditions of the selections around a part of a term. Where one is false, the part is not in the term.
struct Enclosure {
  /// Those that use the stream's index, and the others.
  Expr mask = boolConstant(true);
  Expr gate = boolConstant(true);

  friend bool operator==(const Enclosure &, const Enclosure &) = default;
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
  /// The variable that stands for it in the term's inner part, and the power that the term has of it.
  Expr weight;
  double power = 1;
};

struct OuterFactor {
  Op op = Op::Multiply;
  Expr value;
  Enclosure within;
  /// `value` under the powers that stand around it.
  Expr raised = value;
};

/// A term as `inner`, or 0 where `gate` is false, times or over each of `outer`.
struct FactoredTerm {
  /// Reads no result of the stream.
  Expr inner;
  std::vector<OuterFactor> outer;
  Expr gate;
  /// All vary with the same part.
  std::vector<Exponential> exponentials;
  /// If the term does not factor: the smallest part that has both the index and a result in it and does not.
  Expr obstacle;

  [[nodiscard]] bool isLinearInWeight() const {
    return exponentials.empty() || (exponentials.size() == 1 && exponentials.front().power == 1);
  }
};

/// `results` names the arrays that are known only once the stream has ended.
FactoredTerm factorTerm(Expr term, Expr index, const std::set<std::string> &results);

} // namespace moa
