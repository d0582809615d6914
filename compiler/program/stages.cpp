#include "compiler/program/stages.h"

#include "compiler/plan/partition.h"
#include "compiler/program/axes.h"
#include "compiler/program/wide_totals.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <cmath>

namespace moa {
namespace {

/// Inlining stops at this many operations, which keeps the program linear in the size of the spec.
constexpr std::size_t mostInlinedOperations = 48;
/// Likewise with loads and index arithmetic counted too.
constexpr std::size_t mostInlinedNodes = 200;

/// What a load of one of the plan's temporaries stands for.
struct View {
  std::vector<Expr> indices;
  Expr value;
};

std::vector<Expr> indicesUsedBy(Expr value) {
  std::vector<Expr> indices(value.freeVariables().begin(), value.freeVariables().end());
  std::erase_if(indices, [](Expr variable) { return variable.serial() == 0; });
  return indices;
}

/// Whether every reduction in `value` could be stored: the extents around it have bounds in sizes.
bool reductionsAreBounded(Expr value, const Facts &facts, bool bounded) {
  return std::ranges::all_of(outermostReductions(value), [&](Expr node) {
    return bounded && reductionsAreBounded(node[1], facts, bounded) &&
           reductionsAreBounded(node[2], facts.within(node[0], indexConstant(0), node[1]),
                                facts.upperBoundInSizes(node[1]).has_value());
  });
}

/// Squares and roots have vector instructions. GCC makes the root by itself, but then loses pow(-inf, 0.5) = inf.
Expr withSimplePowers(Expr value) {
  return rewrite(value, [](Expr node) {
    const double exponent = node.op() == Op::Power && isConstant(node[1]) ? node[1].real() : 0;
    if (exponent == 0.5) {
      const Expr infinity = realConstant(node.type(), HUGE_VAL);
      return select(equal(node[0], realConstant(node.type(), -HUGE_VAL)), infinity,
                    unary(Op::Abs, unary(Op::Sqrt, node[0])));
    }
    return exponent == 2 ? node[0] * node[0] : node;
  });
}

bool keepsWrittenOrder(const Definition &definition, Facts facts) {
  bool bounded = true;
  for (const Range &range : definition.ranges) {
    if (!collect(range.begin, Op::Reduce).empty() || !collect(range.end, Op::Reduce).empty()) {
      return true;
    }
    const bool fromZero = isConstant(range.begin, 0) && facts.upperBoundInSizes(range.end);
    bounded = bounded && (fromZero || isConstant(range.end - range.begin, 1));
    facts = facts.within(range.index, range.begin, range.end);
  }
  return definition.scan || !reductionsAreBounded(definition.body, facts, bounded);
}

/// A product stays in range, or meets its zero, only in the order written.
Order orderOf(Expr reduction) {
  return reduction.reducer() == Op::Multiply && isFloat(reduction.type()) ? Order::FirstToLast : Order::Free;
}

/// A scan with no bound in sizes is written out as a reduction, which becomes a running total only in a loop that makes
/// it longer at each step. So a reduction that reads one backwards is turned round.
Expr withScansReadForwards(Expr value) {
  return rewrite(value, [](Expr node) {
    const auto shrinks = [&](Expr inner) {
      const std::optional<Linear> length = linearIn(inner[1], node[0]);
      return length && isConstant(length->slope, -1);
    };
    if (node.op() != Op::Reduce || orderOf(node) != Order::Free ||
        std::ranges::none_of(collect(node[2], Op::Reduce), shrinks)) {
      return node;
    }
    return reduce(node.reducer(), node[0], node[1], substitute(node[2], {{node[0], node[1] - 1 - node[0]}}));
  });
}

/// Whether two loads of the term each have an axis of the result that the other lacks. A sum for each part of the
/// reduced axis would then be larger than any value of the spec.
bool isMatrixProduct(Expr reduction) {
  const std::vector<Expr> loads = collect(reduction[2], Op::Load);
  const auto exceeds = [&](Expr one, Expr other) {
    return one.uses(reduction[0]) && std::ranges::any_of(indicesUsedBy(one), [&](Expr index) {
             return reduction.uses(index) && !other.uses(index);
           });
  };
  return std::ranges::any_of(loads, [&](Expr one) {
    return std::ranges::any_of(loads, [&](Expr other) { return exceeds(one, other) && exceeds(other, one); });
  });
}

/// Whether `scale` is made of sizes and moderate numbers, as in a mean. A smaller one may be what keeps a sum in range,
/// and a parameter may be 0 or infinite.
bool isNormalising(Expr scale) {
  return isInSizes(scale) && std::ranges::all_of(collect(scale, Op::Constant), [](Expr number) {
           return !isFloat(number.type()) || (std::abs(number.real()) >= 1e-3 && std::abs(number.real()) <= 1e3);
         });
}

/// Which operand of `term` is a product of two values that use `index`, if the other is such a scale. It can then leave
/// the sum, whose inner loop is one multiply-add.
std::optional<std::size_t> scaledProductIn(Expr term, Expr index) {
  const std::size_t sides = !isFloat(term.type()) ? 0 : term.op() == Op::Multiply ? 2 : term.op() == Op::Divide ? 1 : 0;
  for (std::size_t side = 0; side < sides; ++side) {
    const Expr product = term[side];
    const Expr scale = term[1 - side];
    if (product.op() == Op::Multiply && product[0].uses(index) && product[1].uses(index) && isNormalising(scale)) {
      return side;
    }
  }
  return std::nullopt;
}

class StageSeparator {
public:
  explicit StageSeparator(const Plan &plan) : plan_(plan) {}

  Program run() {
    program_.facts = factsOf(plan_.signature);
    for (const Parameter &parameter : plan_.signature.parameters) {
      const bool grows = parameter.role == Role::InOut && !parameter.finalShape.empty();
      program_.arrays[parameter.name] = {parameter.type, grows ? parameter.finalShape : parameter.shape,
                                         parameter.storage, true, parameter.role != Role::Result};
    }
    for (const Temporary &temporary : plan_.temporaries) {
      program_.arrays[temporary.name] = {temporary.type, temporary.storage, temporary.storage};
    }
    for (const auto pass : {&StageSeparator::survey, &StageSeparator::separate}) {
      std::ranges::for_each(plan_.definitions, [&](const Definition &one) { (this->*pass)(one, false); });
      std::ranges::for_each(plan_.overwrites, [&](const Definition &one) { (this->*pass)(one, true); });
    }
    // A reduction that an overwrite reads must see the old values of every array.
    postpone(program_.steps, 0, [](const Step &step) { return step.overwrites; });
    return std::move(program_);
  }

private:
  /// Notes the arrays that must be stored, and those that inlining would compute more than once an element.
  void survey(const Definition &definition, bool overwrites) {
    const bool asWritten = definition.isChecked || keepsWrittenOrder(definition, program_.facts) ||
                           (plan_.repeatsReductions && dnf::hasFloatReduction(definition.body));
    if (asWritten) {
      asWritten_.insert(&definition);
    }
    std::set<std::pair<std::string, std::vector<std::uint32_t>>> seen;
    for (const Expr access : loadsOf(Step{.asWritten = definition})) {
      const std::vector<std::uint32_t> indices = mapped(indicesUsedBy(access), &Expr::id);
      if (asWritten || overwrites) {
        stored_.insert(access.name());
      }
      if (indices.size() > access.operands().size() || !seen.emplace(access.name(), indices).second) {
        reread_.insert(access.name());
      }
    }
  }

  Expr expandViews(Expr value) const {
    return rewrite(value, [&](Expr node) {
      const auto view = node.op() == Op::Load ? views_.find(node.name()) : views_.end();
      if (view == views_.end()) {
        return node;
      }
      Substitution arguments;
      for (std::size_t axis = 0; axis < view->second.indices.size(); ++axis) {
        arguments.emplace(view->second.indices[axis], node[axis]);
      }
      return substitute(view->second.value, arguments);
    });
  }

  Expr withReductionsUnravelled(Expr value) {
    return !hasCostlyIndex(value) ? value : rewrite(value, [&](Expr node) {
      const std::optional<Unravelled> axes =
          node.op() == Op::Reduce && orderOf(node) == Order::Free && !isMatrixProduct(node)
              ? unravel({node[0], indexConstant(0), node[1]}, node[2], program_)
              : std::nullopt;
      if (!axes) {
        return node;
      }
      program_.choose(Choice::UnravelledReduction);
      const Expr row = reduce(node.reducer(), axes->columns.index, axes->columns.end, axes->body);
      return reduce(node.reducer(), axes->rows.index, axes->rows.end, row);
    });
  }

  /// Inlined, a running total of layers would need every layer's array to the end.
  bool keepsManyAlive(const Stage &stage) const {
    constexpr std::ptrdiff_t most = 2;
    return std::ranges::count_if(collect(stage.body, Op::Load), [&](Expr access) {
             return stage.ranges.size() > 1 && access.operands().size() >= stage.ranges.size() &&
                    !program_.arrays.at(access.name()).isParameter;
           }) > most;
  }

  void separate(const Definition &written, bool overwrites) {
    if (asWritten_.contains(&written)) {
      program_.choose(Choice::WrittenOrder);
      Definition kept = written;
      kept.body = written.isChecked || plan_.repeatsReductions ? written.body : withScansReadForwards(written.body);
      program_.steps.push_back({.asWritten = kept.isChecked ? kept : withWideTotals(kept), .overwrites = overwrites});
      return;
    }
    Definition definition = written;
    definition.body = withReductionsUnravelled(expandViews(withSimplePowers(written.body)));
    for (Range &range : definition.ranges) {
      range = {range.index, expandViews(range.begin), expandViews(range.end)};
    }
    auto [stage, inOldIndices] = regroup(definition, program_);
    const Array &array = program_.arrays.at(stage.array);
    const bool asPlanned = array.isParameter || stored_.contains(stage.array) || array.type != stage.body.type();
    if (!asPlanned) {
      padRanges(stage, inOldIndices);
    }
    owner_ = stage.array;
    // A definition that is just one reduction hands its name on to that reduction's stage.
    lendsName_ = !asPlanned && stage.body.op() == Op::Reduce && collect(stage.body, Op::Reduce).size() == 1 &&
                 !isConstant(stage.body[1], 1) && collect(stage.body, Op::Select).empty() &&
                 !scaledProductIn(stage.body[2], stage.body[0]) && !isTriangular(stage.body[1], stage.ranges);
    if (lendsName_) {
      program_.arrays.erase(owner_);
    }
    stage.body = hoistReductions(stage.body, stage.ranges);
    if (!asPlanned) {
      const std::size_t operations = operationCount(stage.body);
      const bool inlined = operations <= (reread_.contains(stage.array) ? 0 : mostInlinedOperations) &&
                           hasAtMost(mostInlinedNodes, stage.body) && !keepsManyAlive(stage);
      if (!inlined && stage.indices != indicesOf(stage.ranges)) {
        const std::optional<Stage> reshaped = addTemporary(program_, stage.array + "_lifted", stage.ranges, stage.body);
        stage = reshaped.value_or(stage);
      }
      views_[written.array] = {indicesOf(written.ranges),
                               substitute(inlined ? stage.body : elementOf(stage), inOldIndices)};
      if (inlined) {
        return;
      }
    }
    std::optional<Range> none;
    refreshVariables(stage, none);
    program_.steps.push_back({.stages = {stage}, .overwrites = overwrites});
  }

  /// A triangular temporary fills its storage, so that the reductions which read it can be padded too.
  void padRanges(Stage &stage, Substitution &inOldIndices) const {
    for (Range &range : stage.ranges) {
      std::vector<Range> others = stage.ranges;
      std::erase_if(others, [&](const Range &other) { return other.index == range.index; });
      const auto isInner = [&](const Range &other) { return boundsUse(other, range.index); };
      if (const auto padding =
              std::ranges::any_of(others, isInner) ? std::nullopt : pad(range, stage.body, others, program_)) {
        inOldIndices.emplace(range.index, range.index + substitute(padding->offset, inOldIndices));
        range = padding->range;
        stage.body = padding->body;
      }
    }
  }

  Expr hoistReductions(Expr value, const std::vector<Range> &scope) {
    Substitution hoisted;
    for (const Expr reduction : outermostReductions(value)) {
      hoisted.emplace(reduction, hoist(reduction, scope));
    }
    return hoisted.empty() ? value : substitute(value, hoisted);
  }

  Expr hoist(Expr reduction, const std::vector<Range> &scope) {
    const Range written{freshVariable(reduction[0].name()), indexConstant(0), hoistReductions(reduction[1], scope)};
    Expr term = substitute(reduction[2], {{reduction[0], written.index}});
    const auto padding = orderOf(reduction) == Order::Free ? pad(written, term, scope, program_) : std::nullopt;
    const Range along = padding ? padding->range : written;
    const std::vector<Range> inner = scopeOf(scope, along);
    term = hoistReductions(padding ? padding->body : term, inner);
    if (padding) {
      const Op reducer = reduction.reducer();
      const Expr scanned = asScan(reducer, written.end, *padding, term, inner);
      const Expr masked = select(padding->isInside, term, identityOf(reducer, term.type()));
      return scanned ? scanned : share(reduce(reducer, along.index, along.end, masked), scope);
    }
    if (const std::optional<std::size_t> product =
            reduction.reducer() == Op::Add ? scaledProductIn(term, along.index) : std::nullopt) {
      const Expr sum = share(reduce(Op::Add, along.index, along.end, term[*product]), scope);
      const Expr hasTerms = factsWithin(program_.facts, scope).simplify(less(along.begin, along.end));
      program_.choose(Choice::ScaleOutsideSum);
      // No sum is -0.
      const Expr zero = realConstant(term.type(), 0);
      return select(hasTerms, binary(term.op(), sum, term[1 - *product]) + zero, zero);
    }

    const std::vector<Piece> pieces = orderOf(reduction) == Order::Free
                                          ? peelSingleTerms(along, term, scope)
                                          : std::vector<Piece>{{along.begin, along.end, term}};
    if (pieces.size() > 1) {
      program_.choose(Choice::PeeledTerm);
    }
    const bool isOneTerm = reduction.reducer() == Op::Add && isConstant(along.end, 1);
    Expr result = isOneTerm ? identityOf(Op::Add, term.type()) : Expr();
    for (const Piece &piece : pieces) {
      const Expr count = piece.end - piece.begin;
      const Expr shifted =
          substitute(piece.body, {{along.index, isConstant(count, 1) ? piece.begin : along.index + piece.begin}});
      const Expr part =
          isConstant(count, 1) ? shifted : share(reduce(reduction.reducer(), along.index, count, shifted), scope);
      result = result ? binary(reduction.reducer(), result, part) : part;
    }
    return result;
  }

  /// The reduction of the first or last `count` terms as an element of a scan, if every row has the same terms.
  Expr asScan(Op reducer, Expr count, const Padding &padding, Expr term, const std::vector<Range> &scope) {
    const Range &along = padding.range;
    if (!isConstant(padding.offset, 0)) {
      term = substitute(term, {{along.index, padding.offset + count - 1 - along.index}});
    }
    const std::vector<Range> ranges = rangesNeededBy(term, scope, program_);
    if (!term.uses(along.index) || usesAnyIndex(count, ranges) ||
        !std::ranges::all_of(ranges, isInSizes, &Range::end)) {
      return {};
    }
    Stage stage = addTemporary(program_, owner_ + "_running", ranges, term).value();
    const Expr last = substitute(elementOf(stage), {{along.index, maximum(count - 1, along.begin)}});
    std::optional<Range> none;
    refreshVariables(stage, none);
    const dnf::Scan scan{reducer, ranges.size() - 1};
    program_.steps.push_back({.asWritten = withWideTotals(Definition{stage.array, stage.ranges, stage.body, scan})});
    const Facts facts = factsWithin(program_.facts, std::span(scope).first(scope.size() - 1));
    return facts.simplify(select(less(along.begin, count), last, identityOf(reducer, term.type())));
  }

  /// A term that was joined on with `#` leaves the reduction, which then runs over the same range as its neighbours.
  std::vector<Piece> peelSingleTerms(const Range &along, Expr term, const std::vector<Range> &scope) const {
    std::vector<Piece> whole = {{along.begin, along.end, term}};
    if (std::ranges::none_of(collect(term, Op::Select), [&](Expr choice) {
          return choice[0].uses(along.index) && indicesUsedBy(choice[0]).size() == 1 &&
                 collect(choice[0], Op::Load).empty();
        })) {
      return whole;
    }
    const Facts facts = factsWithin(program_.facts, scope);
    std::vector<Piece> pieces = partition(along, term, facts);
    std::size_t longPieces = 0;
    for (Piece &piece : pieces) {
      piece = {facts.simplify(piece.begin), facts.simplify(piece.end), piece.body};
      if (!isConstant(piece.end - piece.begin, 1)) {
        ++longPieces;
        continue;
      }
      // One element of a stage that the rest reads by blocks would force that stage to be stored.
      const Expr last = substitute(piece.body, {{along.index, piece.begin}});
      for (const Expr access : collect(term, Op::Load)) {
        const auto sameArray = [&](Expr other) { return other.name() == access.name(); };
        if (access.uses(along.index) && !program_.arrays.at(access.name()).isParameter &&
            std::ranges::any_of(collect(last, Op::Load), sameArray)) {
          return whole;
        }
      }
    }
    return longPieces == 1 ? pieces : whole;
  }

  /// The load of a stage that computes `reduction`, made now unless an equal one exists.
  Expr share(Expr reduction, const std::vector<Range> &scope) {
    if (reduction.op() != Op::Reduce) {
      return reduction;
    }
    const std::vector<Range> ranges = rangesNeededBy(reduction, scope, program_);
    // Indices are numbered as they appear, so that the key does not depend on the order of the loops around it.
    Expr term = reduction[2];
    if (term.op() == Op::Multiply && term[0].op() == Op::Load && term[1].op() == Op::Load &&
        term[1].name() < term[0].name()) {
      term = term[1] * term[0];
    }
    Substitution numbered = {{reduction[0], numberedIndex(0)}};
    Substitution named;
    std::vector<Expr> key = {indexConstant(static_cast<std::int64_t>(reduction.reducer())), reduction[1], term};
    const auto number = [&](Expr node) {
      const Range *range = findRange(ranges, node);
      if (range != nullptr && numbered.emplace(node, numberedIndex(numbered.size())).second) {
        named.emplace(numbered.at(node), node);
        key.push_back(range->end);
      }
      return true;
    };
    visit(term, number);
    std::ranges::for_each(ranges, number, &Range::index);
    const auto ids = mapped(key, [&](Expr part) { return substitute(part, numbered).id(); });
    const auto [entry, isNew] = reductions_.try_emplace(ids);
    if (isNew) {
      Stage stage =
          addTemporary(program_, lendsName_ ? owner_ : owner_ + "_" + std::string(reductionName(reduction.reducer())),
                       ranges, reduction[2])
              .value();
      stage.reducer = reduction.reducer();
      stage.order = orderOf(reduction);
      entry->second = substitute(elementOf(stage), numbered);
      std::optional<Range> along = Range{reduction[0], indexConstant(0), reduction[1]};
      refreshVariables(stage, along);
      program_.steps.push_back({.stages = {stage}, .along = along});
    }
    return substitute(entry->second, named);
  }

  Expr numberedIndex(std::size_t number) {
    while (numbered_.size() <= number) {
      numbered_.push_back(freshVariable("i"));
    }
    return numbered_[number];
  }

  const Plan &plan_;
  Program program_;
  std::string owner_;
  bool lendsName_ = false;
  std::set<const Definition *> asWritten_;
  std::set<std::string> stored_;
  std::set<std::string> reread_;
  std::map<std::string, View> views_;
  /// The element of each reduction's stage, at the numbered indices.
  std::map<std::vector<std::uint32_t>, Expr> reductions_;
  std::vector<Expr> numbered_;
};

} // namespace

Program separateStages(const Plan &plan) { return StageSeparator(plan).run(); }

Plan arraysOf(const Program &program) {
  Plan plan;
  for (const auto &[name, array] : program.arrays) {
    plan.temporaries.push_back({name, array.type, array.storage});
  }
  return plan;
}

std::vector<Expr> outermostReductions(Expr value) {
  std::vector<Expr> found;
  visit(value, [&](Expr node) {
    if (node.op() == Op::Reduce) {
      found.push_back(node);
    }
    return node.op() != Op::Reduce;
  });
  return found;
}

} // namespace moa
