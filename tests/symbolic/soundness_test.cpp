#include "compiler/symbolic/knowledge.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"
#include "tests/symbolic/random_formulas.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace moa {
namespace {

/// A point, and random facts that hold there, many of them only just.
class WitnessedFacts : public Symbols {
public:
  explicit WitnessedFacts(unsigned seed) : random(seed, {n, m, d}), facts(sizes) {
    for (const Expr size : {n, m, d}) {
      point[size] = random.between(0, 6);
    }
    for (std::int64_t count = random.between(0, 2); count > 0; --count) {
      assumeSomething();
    }
    for (const Expr index : {j, k, i}) {
      addRange(index);
    }
    for (std::int64_t count = random.between(0, 2); count > 0; --count) {
      assumeSomething();
    }
  }

  [[nodiscard]] std::int64_t valueOf(Expr formula) const { return evaluateInteger(formula, point); }

  RandomFormulas random;
  Facts facts;
  std::unordered_map<Expr, std::int64_t> point;
  std::string story;

private:
  void assume(Expr condition) {
    const auto isByZero = [&](Expr remainder) { return valueOf(remainder[1]) == 0; };
    if (std::ranges::none_of(collect(condition, Op::Modulo), isByZero)) {
      const Expr truth = valueOf(condition) != 0 ? condition : negation(condition);
      facts = facts.assuming(truth);
      story += toString(truth) + "; ";
    }
  }

  void assumeSomething() {
    const Expr left = random.index(2);
    const Expr right = random.index(1);
    const std::int64_t kind = random.between(0, 3);
    if (kind == 0) {
      assume(random.condition(2));
    } else if (kind == 1) {
      assume(equal(modulo(left - valueOf(modulo(left, right)), right), zero));
    } else {
      assume(binary(kind == 2 ? Op::LessEqual : Op::Equal, left, right + valueOf(left - right)));
    }
    random.leaves.push_back(left);
  }

  void addRange(Expr index) {
    const Expr begin = random.between(0, 2) > 0 ? zero : random.index(2);
    Expr end = random.index(2);
    end = end + std::max<std::int64_t>(0, valueOf(begin - end) + 1);
    point[index] = random.oneOf<std::int64_t>(
        {valueOf(begin), valueOf(end) - 1, random.between(valueOf(begin), valueOf(end) - 1)});
    facts = facts.within(index, begin, end);
    story += toString(begin) + " <= " + index.name() + " < " + toString(end) + "; ";
    random.leaves.insert(random.leaves.end(), {index, index, end});
  }
};

TEST(Soundness, NothingThatFailsByOneIsProved) {
  int proved = 0;
  for (unsigned seed = 0; seed < seedCount(40); ++seed) {
    WitnessedFacts known(seed);
    for (int round = 0; round < 10; ++round) {
      const Expr formula = known.random.index(3);
      const Expr value = indexConstant(known.valueOf(formula));
      const Expr condition = known.random.condition(2);
      const Expr falsehood = known.valueOf(condition) != 0 ? negation(condition) : condition;
      for (const Expr claim : {less(formula, value), less(value, formula), falsehood}) {
        ASSERT_FALSE(known.facts.proves(claim)) << "seed " << seed << ": " << known.story << claim;
      }
      proved += !isConstant(formula) && known.facts.proves(lessEqual(value, formula)) ? 1 : 0;
    }
  }
  EXPECT_GT(proved, 100) << "the claims are too loose to test anything";
}

TEST(Soundness, SimplifiedFormulasQuotientsAndBoundsAgreeWithValues) {
  for (unsigned seed = 0; seed < seedCount(40); ++seed) {
    WitnessedFacts known(seed);
    for (int round = 0; round < 6; ++round) {
      const Expr formula = known.random.index(3);
      const Expr divisor = known.random.index(1);
      const std::int64_t value = known.valueOf(formula);
      SCOPED_TRACE("seed " + std::to_string(seed) + ": " + known.story + toString(formula));
      ASSERT_EQ(known.valueOf(known.facts.simplify(formula)), value);
      ASSERT_EQ(known.valueOf(known.facts.simplifyKeepingFaults(formula)), value);
      if (const auto quotient = known.facts.exactQuotient(formula, divisor)) {
        ASSERT_EQ(known.valueOf(*quotient * divisor), value) << divisor;
      }
      if (const auto bound = known.facts.upperBoundInSizes(formula)) {
        ASSERT_TRUE(isInSizes(*bound));
        ASSERT_GE(known.valueOf(*bound), value);
      }
    }
  }
}

TEST(Soundness, MonotoneBoundsAreAboveAndNeverFall) {
  const Symbols symbols;
  for (unsigned seed = 0; seed < seedCount(500); ++seed) {
    RandomFormulas random(seed, {symbols.n, symbols.m});
    const Expr formula = random.index(3);
    const Expr bound = monotoneBound(formula);
    std::unordered_map<Expr, std::int64_t> point{{symbols.n, random.between(0, 5)}, {symbols.m, random.between(0, 5)}};
    const std::int64_t before = evaluateInteger(bound, point);
    ASSERT_GE(before, evaluateInteger(formula, point)) << formula;
    ++point[random.oneOf(random.leaves)];
    ASSERT_GE(evaluateInteger(bound, point), before) << formula;
  }
}

class RuleTableTest : public testing::Test, protected Symbols {
protected:
  Expr given = both(both(both(lessEqual(zero, i), less(i, n)), both(lessEqual(zero, j), less(j, d))),
                    both(both(less(zero, m), lessEqual(zero, k)), equal(modulo(n, m), zero)));
  std::vector<Expr> examples{
      less(i, n + j),
      minimum(i, n),
      maximum(maximum(k, i), n),
      floorDivide(n * k, m),
      floorDivide(k * d + j, d),
      modulo(k * d + j, d),
      floorDivide(k * d + i, d),
      modulo(k * d + i, d),
      floorDivide(k * d + j, d *m),
      modulo(k * d + j, d *m),
      floorDivide(k * m, n),
      floorDivide(floorDivide(k, d), m),
      modulo(modulo(k, d *m), m),
      floorDivide(n, m) * m + k,
      floorDivide(k, d) * d + modulo(k, d),
      reduce(Op::Add, freshVariable("l"), j - d, i),
  };

  [[nodiscard]] std::unordered_map<Expr, std::int64_t> pointFor(unsigned seed) const {
    RandomFormulas random(seed, {});
    const std::int64_t divisor = random.between(1, 4);
    const std::int64_t multiple = divisor * random.between(1, 4);
    const std::int64_t width = random.between(1, 5);
    return {{m, divisor},
            {n, multiple},
            {d, width},
            {i, random.between(0, multiple - 1)},
            {j, random.between(0, width - 1)},
            {k, random.between(0, 60)}};
  }
};

TEST_F(RuleTableTest, EachRuleFiresAndKeepsItsValue) {
  const KnowledgePointer known = Knowledge().assuming(given);
  for (const SimplifierRule &rule : simplifierRules()) {
    int firings = 0;
    for (const Expr example : examples) {
      const Expr result = rule.matches(example) ? rule.apply(example, *known) : Expr();
      firings += result && result != example ? 1 : 0;
      for (unsigned seed = 0; result && seed < 40; ++seed) {
        ASSERT_EQ(evaluateInteger(result, pointFor(seed)), evaluateInteger(example, pointFor(seed)))
            << rule.equation << " on " << example;
      }
    }
    EXPECT_GT(firings, 0) << rule.equation;
  }
}

} // namespace
} // namespace moa
