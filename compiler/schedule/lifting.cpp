#include "compiler/schedule/lifting.h"

#include "compiler/plan/storage.h"
#include "compiler/symbolic/polynomial.h"

#include <algorithm>
#include <bit>
#include <fmt/core.h>

namespace moa {

namespace {

/// Fewer leave memory idle; more overrun what the prefetcher can follow, as each panel has this many.
constexpr std::int64_t strandsInAChunk = 4;
/// With fewer, the packed form loads an operand for each multiply-add, which costs what folding does.
constexpr std::int64_t fewestPackedRows = 12;

/// Whether the panel has a contiguous row for each value of `index`, and no clamp that a cut would remove.
bool isRowOf(Expr panel, Expr index) {
  return !walksLastAxis(panel, index) && std::ranges::all_of(panel.operands(), [&](Expr axis) {
    return linearIn(axis, index) || isLookedUp(axis, index);
  });
}

Expr clamped(Expr value, std::int64_t most) { return minimum(maximum(value, indexConstant(1)), indexConstant(most)); }

class LiftingChooser {
public:
  LiftingChooser(const Nest &nest, const Program &program, const Machine &machine)
      : nest_(nest), facts_(program.facts), arrays_(program.arrays), machine_(machine), first_(nest.steps.front()) {
    const Type type = first_.asWritten ? Type::F32 : first_.stages.front().body.type();
    elementBytes_ = std::max(byteSize(type), byteSize(Type::F32));
    lanes_ = machine.vectorBytes / elementBytes_;
    // A power of two, so that every block cut from it is whole vectors and whole rounds of strands.
    level1_ = static_cast<std::int64_t>(
        std::bit_floor(static_cast<std::uint64_t>(std::max<std::int64_t>(machine.level1Bytes / elementBytes_, 2048))));
    base_.blocks.resize(nest.outer.size());
    base_.streamBlock = level1_ / 8;
    base_.shortestChunk = 8 * level1_;
    for (const Range &range : nest.outer) {
      if (canBeBlocked(range.index)) {
        axes_.push_back(range.index);
      }
    }
  }

  std::vector<Lifting> choose() const {
    if (first_.asWritten) {
      return {described(base_, Choice::WrittenOrder, "in written order")};
    }
    if (!first_.along) {
      return {forMaps()};
    }
    const std::vector<Expr> panels = panelsOf(first_, nest_);
    return panels.empty() ? forReductions() : forPanels(panels);
  }

private:
  /// An axis that the bounds of another use is taken one element at a time.
  bool canBeBlocked(Expr index) const {
    const auto bounds = [&](const Range &range) { return boundsUse(range, index); };
    const auto stageBounds = [&](const Stage &stage) { return std::ranges::any_of(stage.ranges, bounds); };
    const auto localBounds = [&](const Local &local) {
      return stageBounds(local.stage) || (local.along && bounds(*local.along));
    };
    return std::ranges::none_of(nest_.steps, [&](const Step &step) {
      return (step.along && bounds(*step.along)) || std::ranges::any_of(step.stages, stageBounds) ||
             std::ranges::any_of(step.locals, localBounds);
    });
  }

  Expr extentOf(Expr index) const {
    const Range &range = *findRange(nest_.outer, index);
    return facts_.upperBoundInSizes(range.end - range.begin).value();
  }

  void block(Lifting &lifting, Expr index, std::int64_t capacity, Expr size = {}) const {
    const auto position = static_cast<std::size_t>(findRange(nest_.outer, index) - nest_.outer.data());
    const Expr extent = extentOf(index);
    size = size ? facts_.simplify(clamped(size, capacity)) : indexConstant(capacity);
    capacity = isConstant(size) ? size.integer() : capacity;
    if (isConstant(extent) && extent.integer() < capacity) {
      capacity = std::max<std::int64_t>(extent.integer(), 1);
      size = minimum(size, indexConstant(capacity));
    }
    lifting.blocks[position] = {size, capacity};
  }

  /// Equal blocks of at most `capacity`, each a multiple of `unit`, so that no task is left with a sliver.
  void blockEvenly(Lifting &lifting, Expr index, std::int64_t capacity, std::int64_t unit,
                   std::int64_t least = 1) const {
    const Expr extent = extentOf(index);
    const Expr blocks = maximum(ceilDivide(extent, indexConstant(capacity * least)), indexConstant(1)) * least;
    block(lifting, index, capacity, ceilDivide(extent, blocks * unit) * unit);
  }

  static Lifting described(Lifting lifting, Choice choice, std::string description) {
    lifting.choice = choice;
    lifting.description = std::move(description);
    return lifting;
  }

  /// Whether a stage has axes besides the outer ones, among those kept in a task or among all.
  bool hasWholeAxes(bool keptOnly) const {
    return std::ranges::any_of(nest_.steps, [&](const Step &step) {
      return std::ranges::any_of(step.stages, [&](const Stage &stage) {
        return stage.ranges.size() > nest_.outer.size() && (!keptOnly || nest_.contracted.contains(stage.array));
      });
    });
  }

  /// As many rows as stay in the first cache from one step to the next.
  Expr rowsInCache() const {
    const auto passes = static_cast<std::int64_t>(nest_.steps.size());
    return floorDivide(indexConstant(level1_ * passes / 2), maximum(workPerElement(nest_, facts_), indexConstant(1)));
  }

  Lifting forMaps() const {
    Lifting lifting = described(base_, Choice::Elementwise, "elementwise");
    if (axes_.empty()) {
      return lifting;
    }
    const Expr last = axes_.back();
    if (hasWholeAxes(false)) {
      block(lifting, last, hasWholeAxes(true) ? lanes_ : level1_ / 32, rowsInCache());
      return lifting;
    }
    lifting.column = last;
    for (const Expr access : loadsOf(first_)) {
      for (const Expr other : axes_) {
        if (other != last && access.uses(last) && walksLastAxis(access, other) && !walksLastAxis(access, last)) {
          block(lifting, last, 4 * lanes_);
          block(lifting, other, 4 * lanes_);
          return described(lifting, Choice::SquareBlocks, "elementwise, in square blocks because it transposes");
        }
      }
    }
    const std::int64_t columns = nest_.contracted.empty() ? level1_ : level1_ / 16;
    block(lifting, last, columns);
    if (axes_.size() > 1) {
      block(lifting, axes_[axes_.size() - 2], nest_.contracted.empty() ? level1_ : 4,
            floorDivide(indexConstant(level1_), maximum(extentOf(last), indexConstant(1))));
    }
    return lifting;
  }

  std::vector<Lifting> forPanels(const std::vector<Expr> &panels) const {
    Lifting rowWise = described(base_, Choice::RowByRow, "row by row, with the lanes along each row");
    rowWise.streamBlock = level1_ / 32;
    const bool inRows = std::ranges::all_of(panels, [&](Expr panel) { return isRowOf(panel, first_.along->index); });
    const auto isRagged = [&](const Local &local) {
      const auto varies = [&](const Range &range) { return boundsUse(range, first_.along->index); };
      return (local.along && varies(*local.along)) || std::ranges::any_of(local.stage.ranges, varies);
    };
    rowWise.strands =
        inRows && std::ranges::none_of(first_.locals, isRagged) && !keepsOrder(first_) ? strandsInAChunk : 1;

    rowWise.shortestChunk = 1024;
    std::vector<Expr> sharing = axes_;
    std::erase_if(sharing,
                  [&](Expr axis) { return std::ranges::any_of(panels, [&](Expr panel) { return panel.uses(axis); }); });
    if (sharing.empty()) {
      return {rowWise};
    }
    rowWise.reuse = sharing.back();
    block(rowWise, rowWise.reuse, std::max<std::int64_t>(4 * lanes_, 16));
    const auto contracts = [&](const Local &local) { return local.along && local.stage.body.uses(rowWise.reuse); };
    if (std::ranges::none_of(first_.locals, contracts)) {
      return {rowWise};
    }
    Lifting packed =
        described(rowWise, Choice::PackedStream, fmt::format("packed, with the lanes along {}", rowWise.reuse.name()));
    // A multiple of every height of tile, and shorter where a converted copy of the block must fit in cache too.
    const auto isNarrow = [&](Expr panel) { return arrays_.at(panel.name()).type != panel.type(); };
    packed.streamBlock = std::ranges::any_of(panels, isNarrow) ? 48 : 96;
    packed.column = rowWise.reuse;
    packed.packs = true;
    packed.strands = 1;
    packed.shortestChunk = 512;
    // A stream with several contractions is long enough in one form. Only that form takes terms first to last.
    const auto needsPacking = [&](const Local &local) {
      return contracts(local) && local.stage.order == Order::FirstToLast;
    };
    if (std::ranges::count_if(first_.locals, contracts) > 1 || std::ranges::any_of(first_.locals, needsPacking)) {
      return {packed};
    }
    // Packing leaves lanes idle where the extent is not a multiple of their number: it must fill three in four.
    const Expr extent = extentOf(rowWise.reuse);
    packed.when = both(lessEqual(indexConstant(fewestPackedRows), extent),
                       lessEqual(ceilDivide(extent, indexConstant(lanes_)) * (3 * lanes_), extent * 4));
    if (sharing.size() > 1) {
      // The last axis is short here, so the one before it shares the loads as well.
      block(rowWise, rowWise.reuse, 4);
      rowWise.reuse = sharing[sharing.size() - 2];
      block(rowWise, rowWise.reuse, 4);
    } else {
      block(rowWise, rowWise.reuse, fewestPackedRows);
    }
    return {packed, rowWise};
  }

  std::vector<Lifting> forReductions() const {
    Lifting lifting = described(base_, Choice::LanesAlongReduction, "with the lanes along the reduced axis");
    const bool hasBlocks = first_.stages.size() > 1 || !first_.locals.empty();
    if (axes_.empty()) {
      return {lifting};
    }
    std::vector<Expr> loads = loadsOf(first_);
    std::erase_if(loads, [&](Expr access) { return !access.uses(first_.along->index); });
    const Expr last = axes_.back();
    const auto anyLoad = [&](const auto &condition) { return std::ranges::any_of(loads, condition); };
    if (anyLoad([&](Expr access) { return walksLastAxis(access, last); })) {
      lifting = described(lifting, Choice::LanesAlongResult, fmt::format("with the lanes along {}", last.name()));
      lifting.column = last;
      lifting.streamBlock = hasBlocks ? 16 : 8;
      lifting.shortestChunk = level1_ / 64;
      const bool slides = anyLoad(
          [&](Expr access) { return walksLastAxis(access, last) && walksLastAxis(access, first_.along->index); });
      lifting.streamBlock = slides && !hasBlocks ? base_.streamBlock : lifting.streamBlock;
      lifting.shortestChunk = std::max(lifting.shortestChunk, lifting.streamBlock);
      blockEvenly(lifting, last, hasWholeAxes(true) ? lanes_ : level1_ / (hasBlocks ? 32 : 4), lanes_);
    } else if (hasBlocks || hasWholeAxes(false) ||
               std::ranges::count_if(nest_.steps, [](const Step &step) { return step.along.has_value(); }) > 1) {
      lifting.streamBlock = hasBlocks ? level1_ / 16 : level1_;
      block(lifting, last, lanes_, rowsInCache());
    } else {
      lifting.streamBlock = level1_ / 2;
      block(lifting, last, 4 * lanes_);
    }
    for (const Expr rows : axes_) {
      if (anyLoad([&](Expr access) { return access.uses(rows) && !access.uses(last); }) &&
          anyLoad([&](Expr access) { return access.uses(last) && !access.uses(rows); })) {
        lifting.reuse = rows;
      }
    }
    if (!lifting.reuse || hasWholeAxes(true)) {
      return {lifting};
    }
    block(lifting, lifting.reuse, 4);
    return {forContraction(lifting.reuse, last, hasBlocks), lifting};
  }

  /// A block of the packed operand and the block of results share the second cache.
  Lifting forContraction(Expr rows, Expr columns, bool hasBlocks) const {
    Lifting lifting = described(base_, Choice::PackedProduct,
                                fmt::format("packed, in register tiles of {} by {}", rows.name(), columns.name()));
    const std::int64_t level2 = machine_.level2Bytes / elementBytes_;
    lifting.column = columns;
    lifting.reuse = rows;
    lifting.packs = true;
    lifting.streamBlock = hasBlocks ? 16 : level1_ / 32;
    lifting.shortestChunk = 16 * std::max<std::int64_t>(lifting.streamBlock, 256);
    const std::int64_t width =
        hasBlocks ? 4 * lanes_ : std::clamp<std::int64_t>(level2 / 4 / lifting.streamBlock, 64, 256);
    blockEvenly(lifting, columns, width, 2 * lanes_);
    blockEvenly(lifting, rows, hasBlocks ? 24 : 264, 6);
    lifting.when =
        both(less(indexConstant(8), extentOf(rows)), lessEqual(indexConstant(lanes_ / 2), extentOf(columns)));
    return lifting;
  }

  const Nest &nest_;
  const Facts &facts_;
  const std::map<std::string, Array> &arrays_;
  const Machine &machine_;
  const Step &first_;
  int elementBytes_ = 0;
  std::int64_t lanes_ = 0;
  /// In elements.
  std::int64_t level1_ = 0;
  Lifting base_;
  std::vector<Expr> axes_;
};

Expr innerElements(const std::vector<Range> &ranges, const std::optional<Range> &along, const Nest &nest, Facts facts) {
  Expr elements = indexConstant(1);
  std::vector<Range> all = ranges;
  if (along) {
    all.push_back(*along);
  }
  for (const Range &range : all) {
    if (findRange(nest.outer, range.index) == nullptr) {
      elements = elements * facts.upperBoundInSizes(range.end - range.begin).value_or(indexConstant(1));
    }
    facts = facts.within(range.index, range.begin, range.end);
  }
  return elements;
}

} // namespace

std::vector<Lifting> chooseLiftings(const Nest &nest, const Program &program, const Machine &machine) {
  std::vector<Lifting> liftings;
  for (Lifting &lifting : LiftingChooser(nest, program, machine).choose()) {
    lifting.when = program.facts.simplify(lifting.when);
    if (!isConstant(lifting.when, 0) && (liftings.empty() || !isConstant(liftings.back().when, 1))) {
      liftings.push_back(std::move(lifting));
    }
  }
  return liftings;
}

bool isLookedUp(Expr address, Expr index) {
  bool found = false;
  visit(address, [&](Expr node) {
    const Op op = node.op();
    found = found || (node.uses(index) && (op == Op::Load || op == Op::FloorDivide || op == Op::Modulo));
    return !found;
  });
  return found;
}

std::vector<Expr> panelsOf(const Step &stream, const Nest &nest) {
  const Expr index = stream.along->index;
  std::vector<Expr> panels = loadsOf(stream);
  std::erase_if(panels, [&](Expr access) {
    const auto isInner = [&](Expr variable) {
      return variable.serial() != 0 && variable != index && findRange(nest.outer, variable) == nullptr;
    };
    const auto defines = [&](const Local &local) { return local.stage.array == access.name(); };
    return !access.uses(index) || std::ranges::none_of(access.freeVariables(), isInner) ||
           std::ranges::any_of(stream.locals, defines);
  });
  return panels;
}

Expr blocksAlong(Expr length, const Blocking &blocking) {
  return isConstant(blocking.size, 1) ? length : ceilDivide(length, blocking.size);
}

Expr blockCount(const Nest &nest, const Lifting &lifting, const Facts &facts) {
  Expr count = indexConstant(1);
  for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
    count = count * blocksAlong(lengthOf(nest.outer[axis], facts), lifting.blocks[axis]);
  }
  return count;
}

Expr outerElements(const Nest &nest, const Facts &facts) {
  std::vector<Expr> extents;
  extents.reserve(nest.outer.size());
  for (const Range &range : nest.outer) {
    extents.push_back(facts.upperBoundInSizes(range.end - range.begin).value());
  }
  return facts.simplify(capacityOf(extents));
}

Expr workPerElement(const Nest &nest, const Facts &facts) {
  Expr work = indexConstant(0);
  for (const Step &step : nest.steps) {
    if (step.asWritten) {
      work = work + innerElements(step.asWritten->ranges, std::nullopt, nest, facts);
    }
    for (const Stage &stage : step.stages) {
      constexpr std::int64_t costlyOperations = 4;
      work = work + innerElements(stage.ranges, step.along, nest, facts) *
                        (isCostly(stage.body) && nest.steps.size() == 1 ? costlyOperations : 1);
    }
    for (const Local &local : step.locals) {
      work = work + innerElements(local.stage.ranges, local.along, nest, facts);
    }
  }
  return work;
}

} // namespace moa
