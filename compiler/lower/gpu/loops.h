#pragma once

#include "compiler/lower/gpu/lower.h"
#include "compiler/lower/plain.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/schedule/gpu/nest.h"

namespace moa::onf::gpu {

/// Where statements go, and what is known there.
struct Destination {
  Block *block = nullptr;
  Facts facts;
};

using EmitAt = std::function<void(const Destination &)>;

/// `element = body` over `ranges`, where `element` is a Load or a mutable variable.
struct ElementNest {
  Expr element;
  std::vector<Range> ranges;
  Expr body;
  /// The index that is on the lanes, if any: that of a range, or else that of the outermost reduction of `body`.
  Expr lane = {};
};

/// Emits the loops and statements of a device. Formulas come in with one index per axis.
class DeviceLoops {
public:
  DeviceLoops(const Signature &signature, const Program &program, bool keepsAxes)
      : layout_{.signature = signature}, keepsAxes_(keepsAxes) {
    for (const auto &[name, array] : program.arrays) {
      if (!array.isParameter) {
        layout_.temporaries.push_back({name, array.type, array.storage});
        buffers_.push_back({name, array.type, capacityOf(array.storage)});
      }
    }
  }

  [[nodiscard]] const Plan &layout() const { return layout_; }
  [[nodiscard]] const std::vector<Buffer> &buffers() const { return buffers_; }

  /// The element at `offset` of a new array of one axis.
  Expr addBuffer(const std::string &hint, Type type, Expr elements, Expr offset, Home home = Home::Shared) {
    std::string name = hint;
    for (int copy = 2; std::ranges::count(buffers_, name, &Buffer::name) > 0 ||
                       std::ranges::count(layout_.signature.parameters, name, &Parameter::name) > 0;
         ++copy) {
      name = hint + std::to_string(copy);
    }
    layout_.temporaries.push_back({name, type, {elements}});
    buffers_.push_back({name, type, capacityOf({elements}), home});
    return load(name, type, {offset});
  }

  [[nodiscard]] Expr let(const std::string &name, Expr formula, const Destination &to, bool isMutable = false) const {
    const Expr result = value(formula, to);
    const Expr variable = freshVariable(name, formula.type());
    to.block->emplace_back(Let{variable, result, isMutable});
    return variable;
  }

  void assign(Expr target, Expr formula, const Destination &to) const {
    const Expr result = value(cast(target.type(), formula), to);
    if (target.op() == Op::Variable) {
      to.block->emplace_back(Assign{target, result});
    } else {
      const Expr offset = value(subscript(target), to);
      to.block->emplace_back(Store{target.name(), offset, result});
    }
  }

  /// Computes the outermost reductions of `formula` with the lanes sharing their terms, and returns what is left.
  [[nodiscard]] Expr withLaneReductions(Expr formula, const Destination &to) const {
    Substitution totals;
    visit(formula, [&](Expr node) {
      if (node.op() == Op::Reduce) {
        totals[node] = reduceOnLanes(node.reducer(), {node[0], indexConstant(0), node[1]}, node[2], to);
      } else if (isExtentGuard(node) && !outermostReductions(node[1]).empty()) {
        // The reductions under a guard run only if it holds.
        const Expr chosen = totals[node] = let("chosen", withLaneReductions(node[2], to), to, true);
        If branch{.condition = value(node[0], to)};
        const Destination inside{&branch.then, to.facts.assuming(node[0])};
        assign(chosen, withLaneReductions(node[1], inside), inside);
        to.block->emplace_back(std::move(branch));
      }
      return !totals.contains(node);
    });
    return substitute(formula, totals);
  }

  void loop(const Range &range, LoopKind kind, const Destination &to, const EmitAt &emit) const {
    // OpenACC multiplies the lengths of collapsed loops, so none may be negative.
    const Expr end = kind == LoopKind::Gangs ? maximum(range.begin, range.end) : range.end;
    Loop result{.index = range.index, .begin = value(range.begin, to), .end = value(end, to), .kind = kind};
    emit({&result.body, to.facts.within(range.index, range.begin, range.end)});
    if (kind != LoopKind::Serial) {
      result.role = kind == LoopKind::Gangs ? "gangs" : "lanes";
    }
    to.block->emplace_back(std::move(result));
  }

  /// Loops over `ranges`. Each gang takes as many elements of an axis as `gangs` says, and all of any other. It goes
  /// through them serially, but for `lane`. Only with `gangs` is this a launch, from the host.
  void loops(const std::vector<Range> &ranges, Expr lane, const Destination &to, const EmitAt &emit,
             const ExprMap<std::int64_t> *gangs = nullptr) const {
    std::vector<Range> nest;
    std::vector<Range> tiles;
    std::vector<Range> inGang;
    for (const Range &axis : ranges) {
      const Expr size = gangs != nullptr && gangs->contains(axis.index) ? indexConstant(gangs->at(axis.index)) : Expr();
      if (size && isConstant(size, 1) && axis.index != lane) {
        nest.push_back(axis);
      } else if (!size || to.facts.proves(lessEqual(axis.end - axis.begin, size))) {
        inGang.push_back(axis);
      } else {
        const Expr number = freshVariable(axis.index.name() + "_tile");
        tiles.push_back({number, indexConstant(0), ceilDivide(axis.end - axis.begin, size)});
        const Expr begin = axis.begin + number * size;
        inGang.push_back({axis.index, begin, minimum(axis.end, begin + size)});
      }
    }
    nest.insert(nest.end(), tiles.begin(), tiles.end());
    if (gangs != nullptr && nest.empty()) {
      nest.push_back({freshVariable("gang"), indexConstant(0), indexConstant(1)});
    }
    const std::size_t gangLoops = nest.size();
    const auto onLanes = std::ranges::find(inGang, lane, &Range::index);
    std::rotate(onLanes, onLanes == inGang.end() ? onLanes : onLanes + 1, inGang.end());
    nest.insert(nest.end(), inGang.begin(), inGang.end());
    const std::function<void(std::size_t, const Destination &)> enter = [&](std::size_t depth, const Destination &at) {
      if (depth == nest.size()) {
        emit(at);
        return;
      }
      const Range &range = nest[depth];
      const Range &whole = depth < gangLoops ? range : *findRange(ranges, range.index);
      const LoopKind kind = depth < gangLoops     ? LoopKind::Gangs
                            : range.index == lane ? LoopKind::Lanes
                                                  : LoopKind::Serial;
      loop(range, kind, at, [&](const Destination &inside) {
        enter(depth + 1, {inside.block, at.facts.within(whole.index, whole.begin, whole.end)});
      });
    };
    enter(0, to);
  }

  void compute(const ElementNest &nest, const Destination &to, const ExprMap<std::int64_t> *gangs = nullptr) const {
    const bool reducesOnLanes = nest.lane && findRange(nest.ranges, nest.lane) == nullptr;
    const EmitAt store = [&](const Destination &inside) {
      assign(nest.element, reducesOnLanes ? withLaneReductions(nest.body, inside) : nest.body, inside);
    };
    loops(nest.ranges, nest.lane, to, store, gangs);
  }

private:
  [[nodiscard]] Expr subscript(Expr element) const {
    const std::vector<Expr> indices(element.operands().begin(), element.operands().end());
    if (keepsAxes_ && indices.size() > 1 && indices.size() <= mostKeptAxes &&
        std::ranges::count(layout_.signature.parameters, element.name(), &Parameter::name) > 0) {
      return intrinsic(intrinsics::gammaName, Type::Index, 1, indices);
    }
    return indices.size() == 1 ? indices.front() : offsetOf(layout_, element.name(), indices);
  }

  [[nodiscard]] Expr value(Expr formula, const Destination &to) const {
    if (keepsAxes_) {
      formula = rewrite(formula, [&](Expr node) {
        return node.op() == Op::Load ? load(node.name(), node.type(), {subscript(node)}) : node;
      });
    }
    return lowerValue(layout_, formula, to.facts, *to.block);
  }

  [[nodiscard]] Expr reduceOnLanes(Op reducer, const Range &range, Expr term, const Destination &to) const {
    const Type type = term.type();
    const bool isExtreme = reducer == Op::Min || reducer == Op::Max;
    if (type == Type::Bool && isExtreme) {
      return reduceOnLanes(reducer == Op::Min ? Op::And : Op::Or, range, term, to);
    }
    const Expr total = let("total", identityOf(reducer, type), to, true);
    // OpenACC's min and max may drop a NaN, so the NaNs travel in a sum of their own.
    const Expr zero = cast(type, indexConstant(0));
    const Expr nans = isExtreme && isFloat(type) ? let("nans", zero, to, true) : Expr();
    loop(range, LoopKind::Lanes, to, [&](const Destination &inside) {
      const Expr next = nans ? let("term", term, inside) : term;
      assign(total, binary(reducer, total, next), inside);
      if (nans) {
        assign(nans, nans + select(equal(next, next), zero, next), inside);
      }
    });
    auto &lanes = std::get<Loop>(to.block->back());
    lanes.role = "lanes, then combined";
    lanes.reductions.push_back({total, reducer});
    if (!nans) {
      return total;
    }
    lanes.reductions.push_back({nans, Op::Add});
    return select(equal(nans, nans), total, nans);
  }

  Plan layout_;
  bool keepsAxes_;
  std::vector<Buffer> buffers_;
};

/// The gangs of a launch that has no line in the schedule: one for each element, and for `lanes` of the axis `lane`.
inline ExprMap<std::int64_t> gangsForAll(const std::vector<Range> &ranges, Expr lane, int lanes) {
  ExprMap<std::int64_t> gangs;
  for (const Range &axis : ranges) {
    if (isKnownToHost(axis)) {
      gangs[axis.index] = axis.index == lane ? lanes : 1;
    }
  }
  return gangs;
}

} // namespace moa::onf::gpu
