#include "compiler/lower/cpu/operands.h"

#include "compiler/lower/cpu/prefetches.h"
#include "compiler/lower/cpu/reuse.h"
#include "compiler/lower/repeats.h"
#include "compiler/program/fold.h"
#include "compiler/program/streams/streaming_rule.h"
#include "compiler/schedule/footprint.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace moa::onf {
namespace {

/// Whether `part` is the same all along the axis, and so are the bounds of `scope`.
bool isIdle(const Range &axis, Expr part, const std::vector<Range> &scope) {
  return !part.uses(axis.index) &&
         std::ranges::none_of(scope, [&](const Range &range) { return boundsUse(range, axis.index); });
}

class SweepPlanner {
public:
  SweepPlanner(const Step &stream, const Nest &nest, const Lifting &lifting, const Range &chunk, Program &program)
      : stream_(stream), nest_(nest), lifting_(lifting), chunk_(chunk), program_(program), index_(stream.along->index),
        panels_(panelsOf(stream, nest)) {}

  StreamSweeps run(const std::string &indexName) {
    std::uint64_t reader = 1;
    const auto mark = [&](Expr body) {
      visit(body, [&](Expr node) {
        readers_[node] |= reader;
        return node.op() != Op::Load;
      });
      reader = std::max<std::uint64_t>(reader << 1U, 1);
    };
    for (const Local &local : stream_.locals) {
      mark(local.stage.body);
    }
    for (const Stage &stage : stream_.stages) {
      mark(stage.body);
    }
    for (const Local &local : stream_.locals) {
      add({local.stage, local.along}, false);
    }
    for (const Stage &stage : stream_.stages) {
      accumulate(stage);
    }
    // The processor follows a strand better than hints do, but cannot know where a looked-up one jumps to.
    const bool jumps = std::ranges::any_of(panels_, [&](Expr panel) { return looksUp(panel, index_); });
    if (lifting_.strands > 1 ? jumps : lifting_.packs) {
      addPrefetches();
    }
    if (lifting_.strands > 1) {
      interleaveStrands(indexName);
    }
    reuseDeadBlocks(sweeps_.perBlock);
    return std::move(sweeps_);
  }

private:
  void accumulate(const Stage &stage) {
    const Fold fold{stream_.stages};
    if (fold.leads(stage)) {
      const Stage before = addBlock(program_, stage.array + "_before", stage.ranges, elementOf(stage));
      before_.emplace(stage.array, elementOf(before));
      sweeps_.perBlock.push_back({before});
    }
    Expr carried = elementOf(stage);
    if (stage.repair) {
      const Repair &repair = *stage.repair;
      const Stage &leader = *fold.leaderOf(stage);
      const bool decays = repair.decays();
      const Expr factor = Fold::repair(stage, before_.at(leader.array), elementOf(leader));
      if (!kept_.contains(factor)) {
        const Stage stored = addBlock(program_, "repair", leader.ranges, factor);
        kept_.emplace(factor, elementOf(stored));
        sweeps_.perBlock.push_back({.stage = stored, .decays = decays});
      }
      carried = carried * kept_.at(factor);
      visit(stage.body, [&](Expr node) {
        const std::vector<Expr> loads = node.op() == Op::Exp ? collect(node, Op::Load) : std::vector<Expr>();
        if (decays && std::ranges::find(loads, elementOf(leader)) != loads.end()) {
          decaying_.push_back(node);
        }
        return true;
      });
    }
    add({stage, stream_.along, carried}, false);
  }

  /// Appends `sweep`, after sweeps for its operands. If it is itself an operand, it is not made one again.
  void add(Sweep sweep, bool isOperand) {
    std::vector<Range> scope = sweep.stage.ranges;
    if (sweep.along) {
      scope.push_back(*sweep.along);
    }
    const Expr body = sweep.stage.body;
    const bool isLocalContraction = sweep.along && sweep.along->index != index_;
    const bool packs =
        lifting_.packs && sweep.along && body.uses(lifting_.column) && (isLocalContraction || panels_.empty());
    Substitution operands;
    visit(body, [&](Expr part) {
      if (part.type() == Type::Index || part.operands().empty()) {
        return false;
      }
      const bool shelters =
          isGuardedLoad(part) ||
          (isExtentGuard(part) && !loadsStayInRange(part[1], factsWithin(program_.facts, scope), program_));
      const bool descends = part.op() != Op::Load && !shelters;
      if (part.type() == Type::Bool || (isOperand && part == body)) {
        return descends;
      }
      const bool lacksAxis = std::ranges::any_of(scope, [&](const Range &range) { return isIdle(range, part, scope); });
      const bool isPacked = packs && lacksAxis && part.uses(sweep.along->index) && part.uses(lifting_.column);
      const bool shared = readers_.contains(part) && std::popcount(readers_[part]) > 1 &&
                          (!isOperand || readers_[part] != readers_[body]);
      if (!isPacked && !isWorthKeeping(part, lacksAxis, shared, packs)) {
        return descends;
      }
      const Expr kept = keep(part, sweep.stage.array, scope, isPacked);
      if (kept) {
        operands.emplace(part, kept);
      }
      return !kept && descends;
    });
    sweep.decays = std::ranges::find(decaying_, body) != decaying_.end();
    for (const Expr access : collect(substitute(body, operands), Op::Load)) {
      if (std::ranges::find(panels_, access) != panels_.end()) {
        panelReads_.push_back({sweep.stage.array, access, scope});
        sweep.rowsAtOnce = sweep.along && lifting_.strands > 1 ? static_cast<int>(lifting_.strands) : 0;
      }
    }
    sweep.stage.body = rewrite(substitute(body, operands), [&](Expr node) {
      return std::ranges::find(panels_, node) == panels_.end() ? node : withAddressesKept(node, scope);
    });
    if (sweep.rowsAtOnce != 0 && sweep.carried && sweep.carried != elementOf(sweep.stage)) {
      sweeps_.perBlock.push_back({.stage = {sweep.stage.array, sweep.stage.indices, sweep.stage.ranges, sweep.carried},
                                  .carried = sweep.carried});
      sweep.carried = elementOf(sweep.stage);
    }
    (findRange(scope, index_) != nullptr ? sweeps_.perBlock : sweeps_.once).push_back(std::move(sweep));
  }

  bool isWorthKeeping(Expr part, bool lacksAxis, bool shared, bool besidePacked) const {
    if (!part.uses(index_)) {
      return false;
    }
    const std::size_t operations = operationCount(part);
    const auto isNarrow = [&](Expr access) { return program_.arrays.at(access.name()).type != access.type(); };
    const std::vector<Expr> loads = collect(part, Op::Load);
    if (lacksAxis && besidePacked) {
      // It is read one element at a time there, so converting it would not be done by vectors.
      return operations > 0 || std::ranges::any_of(loads, isNarrow);
    }
    // A register tile shares a cheap function of a panel's element well enough.
    constexpr std::size_t cheapOperations = 3;
    const bool inPanel = std::ranges::find_first_of(loads, panels_) != loads.end();
    const bool repeated = lacksAxis && (!inPanel || operations > cheapOperations || isCostly(part));
    return operations > 0 && (shared || repeated);
  }

  Expr keep(Expr part, const std::string &owner, const std::vector<Range> &scope, bool isPacked) {
    if (const auto known = kept_.find(part); known != kept_.end()) {
      return known->second;
    }
    const std::vector<Range> ranges = rangesNeededBy(part, scope, program_);
    // It is in range only inside every axis, so a block of it would be as large as the work, and save none.
    if (std::ranges::any_of(ranges, [&](const Range &range) { return isIdle(range, part, ranges); })) {
      return {};
    }
    Facts facts = program_.facts;
    std::vector<Expr> cell;
    for (const Range &range : ranges) {
      const std::optional<Expr> bound = range.index == index_ ? indexConstant(1) : facts.upperBoundInSizes(range.end);
      if (!bound || (range.index != index_ && boundsUse(range, index_))) {
        return {};
      }
      if (range.index != index_ && findRange(nest_.outer, range.index) == nullptr) {
        cell.push_back(*bound);
      }
      facts = facts.within(range.index, range.begin, range.end);
    }
    // Each thread would hold whole matrices.
    if (cell.size() > 1 && outgrowsARow(cell)) {
      return {};
    }
    program_.choose(Choice::KeptOperand);
    const bool isCopy = part.op() == Op::Load;
    const std::string hint = (isCopy ? part.name() : owner) + (isPacked ? "_packed" : "_term");
    const Stage stage = addBlock(program_, hint, ranges, part);
    kept_.emplace(part, elementOf(stage));
    add({.stage = stage, .isPacked = isPacked}, true);
    return elementOf(stage);
  }

  void addPrefetches() {
    for (Hint &hint : planPrefetches(panelReads_, {index_, chunk_.begin, chunk_.end}, nest_, lifting_)) {
      program_.choose(Choice::Prefetches);
      hint.ahead.access = withAddressesKept(hint.ahead.access, hint.wanted->scope);
      std::ranges::find(sweeps_.perBlock, hint.during->array, [](const Sweep &sweep) {
        return sweep.along || !sweep.carried ? sweep.stage.array : "";
      })->ahead.push_back(hint.ahead);
    }
  }

  /// Place p of a block holds the stream's index `order[p]`. The arrays of the task stay in the order of the places.
  void interleaveStrands(const std::string &indexName) {
    const Stage order = addBlock(program_, indexName + std::string(indexTableSuffix), {*stream_.along}, index_);
    program_.choose(Choice::Strands);
    Substitution reordered = {{index_, elementOf(order)}};
    for (Sweep &sweep : sweeps_.perBlock) {
      for (const Expr access : collect(sweep.stage.body, Op::Load)) {
        if (std::ranges::any_of(sweeps_.perBlock,
                                [&](const Sweep &writer) { return writer.stage.array == access.name(); })) {
          reordered.emplace(access, access);
        }
      }
      sweep.stage.body = substitute(sweep.stage.body, reordered);
    }
    sweeps_.order = order;
  }

  bool readsBlocks(Expr value) const {
    return std::ranges::any_of(sweeps_.perBlock,
                               [&](const Sweep &sweep) { return readsAnyOf(value, {sweep.stage.array}); });
  }

  /// Looks up the row of a panel once for each index of the stream, and not once for each tile.
  Expr withAddressesKept(Expr access, const std::vector<Range> &scope) {
    std::vector<Expr> indices(access.operands().begin(), access.operands().end());
    // Neighbouring axes that are both looked up make one row number, from one division.
    const std::vector<Expr> &storage = program_.arrays.at(access.name()).storage;
    for (std::size_t axis = 1; axis + 1 < indices.size(); ++axis) {
      if (isLookedUp(indices[axis - 1], index_) && isLookedUp(indices[axis], index_)) {
        indices[axis] = std::exchange(indices[axis - 1], indexConstant(0)) * storage[axis] + indices[axis];
      }
    }
    for (Expr &index : indices) {
      if (!isLookedUp(index, index_)) {
        continue;
      }
      const std::vector<Range> used = rangesNeededBy(index, scope, program_);
      if (std::ranges::any_of(used, [&](const Range &range) {
            return range.index != index_ && findRange(nest_.outer, range.index) == nullptr;
          })) {
        continue;
      }
      if (!kept_.contains(index)) {
        program_.choose(Choice::KeptAddresses);
        const Stage stage = addBlock(program_, "address", used, index);
        kept_.emplace(index, elementOf(stage));
        sweeps_.perBlock.insert(readsBlocks(index) ? sweeps_.perBlock.end() : sweeps_.perBlock.begin(), {stage});
      }
      index = kept_.at(index);
    }
    return withOperands(access, indices);
  }

  const Step &stream_;
  const Nest &nest_;
  const Lifting &lifting_;
  Range chunk_;
  Program &program_;
  Expr index_;
  std::vector<Expr> panels_;
  /// For each part of a term, a bit for each stage that has it.
  std::unordered_map<Expr, std::uint64_t> readers_;
  Substitution kept_;
  std::map<std::string, Expr> before_;
  std::vector<Expr> decaying_;
  std::vector<PanelRead> panelReads_;
  StreamSweeps sweeps_;
};

} // namespace

StreamSweeps sweepsOf(const Step &stream, const std::string &indexName, const Nest &nest, const Lifting &lifting,
                      const Range &chunk, Program &program) {
  return SweepPlanner(stream, nest, lifting, chunk, program).run(indexName);
}

} // namespace moa::onf
