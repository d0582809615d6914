#pragma once

#include "compiler/program/streams/streaming_rule.h"

#include <map>
#include <optional>
#include <string>

namespace moa {

/// The maps and reductions before a sum, each still alone in its step, by the arrays that they write.
using EarlierSteps = std::map<std::string, const Step *>;

/// Shows that the streaming rule keeps a sum's terms in range. The rule scales the largest weight to 1, so it loses no
/// term that the spec keeps only if no weight of the spec is larger than that.
class TermRange {
public:
  TermRange(const EarlierSteps &earlier, const Stage &sum, const Range &along)
      : earlier_(earlier), sum_(sum), along_(along) {}

  /// Whether one maximum can scale all the exponentials. `leader` is the spec's own, or null.
  [[nodiscard]] bool keepsSmallTerms(const FactoredTerm &term, const Stage *leader) const;

  /// The weight in the term's inner part, if the outer factors do nothing but divide it by its total. Any other factor
  /// may be what keeps the terms from underflow or overflow.
  [[nodiscard]] Expr normalisedWeight(const FactoredTerm &term, const Stage *leader) const;

private:
  /// What an earlier step makes a load from: a map's formula, or a reduction's term at the sum's own index.
  struct Source {
    Expr value;
    std::optional<Op> reducer;
  };
  struct Proof;

  /// Whether each exponential is, for finite data, in every term that has it.
  [[nodiscard]] bool areAtMostOne(const FactoredTerm &term) const;
  [[nodiscard]] std::optional<Source> sourceOf(Expr access) const;
  /// The term that `divisor` is at least the total of.
  [[nodiscard]] Expr totalled(Expr divisor, bool isInverse, int depth = 0) const;

  const EarlierSteps &earlier_;
  const Stage &sum_;
  Range along_;
};

/// `product` with `replacement` in the place of one factor that equals `factor`. Unset if it has none.
Expr withFactorReplaced(Expr product, Expr factor, Expr replacement);

} // namespace moa
