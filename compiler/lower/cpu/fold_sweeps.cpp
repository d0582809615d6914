#include "compiler/lower/cpu/fold_sweeps.h"

#include "compiler/lower/cpu/fold_sweeps.h"
#include "compiler/lower/passes.h"
#include "compiler/program/fold.h"
#include "compiler/symbolic/traits.h"

namespace moa::onf {
namespace {

class SweepPlanner {
public:
  SweepPlanner(const Step &fold, const LiftedNest &lifted, const Range &chunk, Program &program)
      : original_(fold), fold_(substitute(fold, {{fold.along->index, chunk.index}})), nest_(lifted.view.nest),
        lifting_(lifted.lifting), chunk_(chunk), program_(program), index_(chunk.index),
        rowLoads_(rowLoadsOf(fold_, nest_)) {
    for (const Sweep &sweep : lifted.view.sweeps) {
      const auto kept = std::ranges::find(lifting_.kept, sweep.name, &Kept::operand);
      if (sweep.kind == Sweep::Operand && sweep.step == &fold && kept != lifting_.kept.end()) {
        const Stage stage = substitute(sweep.stage, {{fold.along->index, index_}});
        operands_.emplace(stage.body, BlockSweep{.stage = stage, .isPacked = kept->isPacked});
      }
    }
  }

  FoldSweeps run() {
    const Substitution renamed = {{original_.along->index, index_}};
    for (const Local &local : original_.locals) {
      add({.stage = substitute(local.stage, renamed),
           .along = local.along ? std::optional(substitute(*local.along, renamed)) : std::nullopt,
           .tiling = bindTiling(lifting_, local.value, scopeOf(local.stage.ranges, local.along), renamed)});
    }
    for (const Stage &stage : fold_.stages) {
      accumulate(stage, bindTiling(lifting_, stageNameOf(stage.array, program_), scopeOf(stage.ranges, original_.along),
                                   renamed));
    }
    if (lifting_.prefetch != 0) {
      addPrefetches();
    }
    if (lifting_.factorOf(Level::Strand) > 1) {
      interleaveStrands(original_.along->index.name());
    }
    reuseDeadBlocks(sweeps_.perBlock);
    return std::move(sweeps_);
  }

private:
  void accumulate(const Stage &stage, const BoundTiling &tiling) {
    const Fold fold{fold_.stages};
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
    add({.stage = stage, .along = fold_.along, .carried = carried, .tiling = tiling});
  }

  /// Appends `sweep`, after sweeps for its operands.
  void add(BlockSweep sweep, bool isOperand = false) {
    const std::vector<Range> scope = scopeOf(sweep.stage.ranges, sweep.along);
    const Expr body = sweep.stage.body;
    Substitution operands;
    visit(body, [&](Expr part) {
      const bool isWhole = part == body && (isOperand || sweep.stage.order != Order::Free);
      if (operands_.contains(part) && !isWhole) {
        operands.emplace(part, keep(operands_.at(part)));
      }
      return !operands.contains(part) && part.type() != Type::Index;
    });
    sweep.decays = std::ranges::find(decaying_, body) != decaying_.end();
    for (const Expr access : collect(substitute(body, operands), Op::Load)) {
      if (std::ranges::find(rowLoads_, access) != rowLoads_.end()) {
        panelReads_.push_back({sweep.stage.array, access, scope});
      }
    }
    sweep.stage.body = rewrite(substitute(body, operands), [&](Expr node) {
      return std::ranges::find(rowLoads_, node) == rowLoads_.end() ? node : withAddressesKept(node, scope);
    });
    if (sweep.carried && sweep.tiling.runsAlong(*fold_.along) && sweep.carried != elementOf(sweep.stage)) {
      sweeps_.perBlock.push_back({.stage = {sweep.stage.array, sweep.stage.indices, sweep.stage.ranges, sweep.carried},
                                  .carried = sweep.carried});
      sweep.carried = elementOf(sweep.stage);
    }
    (findRange(scope, index_) != nullptr ? sweeps_.perBlock : sweeps_.once).push_back(std::move(sweep));
  }

  Expr keep(BlockSweep operand) {
    const Expr part = operand.stage.body;
    if (!kept_.contains(part)) {
      program_.choose(operand.isPacked ? Choice::PackedOperand : Choice::KeptOperand);
      const std::string suffix = operand.isPacked ? "_packed" : part.op() == Op::Load ? "_block" : "";
      operand.stage = addBlock(program_, operand.stage.array + suffix, operand.stage.ranges, part);
      kept_.emplace(part, elementOf(operand.stage));
      add(operand, true);
    }
    return kept_.at(part);
  }

  void addPrefetches() {
    for (Hint &hint : planPrefetches(panelReads_, {index_, chunk_.begin, chunk_.end}, nest_, lifting_)) {
      program_.choose(Choice::Prefetches);
      hint.ahead.access = withAddressesKept(hint.ahead.access, hint.wanted->scope);
      std::ranges::find(sweeps_.perBlock, hint.during->array, [](const BlockSweep &sweep) {
        return sweep.along || !sweep.carried ? sweep.stage.array : "";
      })->ahead.push_back(hint.ahead);
    }
  }

  /// Place p of a block holds the stream's index `order[p]`. The arrays of the task stay in the order of the places.
  void interleaveStrands(const std::string &indexName) {
    const Stage order = addBlock(program_, indexName + std::string(indexTableSuffix), {*fold_.along}, index_);
    program_.choose(Choice::Strands);
    Substitution reordered = {{index_, elementOf(order)}};
    for (BlockSweep &sweep : sweeps_.perBlock) {
      for (const Expr access : collect(sweep.stage.body, Op::Load)) {
        if (std::ranges::any_of(sweeps_.perBlock,
                                [&](const BlockSweep &writer) { return writer.stage.array == access.name(); })) {
          reordered.emplace(access, access);
        }
      }
      sweep.stage.body = substitute(sweep.stage.body, reordered);
    }
    sweeps_.order = order;
  }

  bool readsBlocks(Expr value) const {
    return std::ranges::any_of(sweeps_.perBlock,
                               [&](const BlockSweep &sweep) { return readsAnyOf(value, {sweep.stage.array}); });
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

  const Step &original_;
  Step fold_;
  const Nest &nest_;
  const Lifting &lifting_;
  Range chunk_;
  Program &program_;
  Expr index_;
  std::vector<Expr> rowLoads_;
  std::unordered_map<Expr, BlockSweep> operands_;
  Substitution kept_;
  std::map<std::string, Expr> before_;
  std::vector<Expr> decaying_;
  std::vector<PanelRead> panelReads_;
  FoldSweeps sweeps_;
};

} // namespace

BoundTiling bindTiling(const Lifting &lifting, const std::string &name, const std::vector<Range> &scope,
                       const Substitution &renamed) {
  BoundTiling bound{lifting.tilingOf(name)};
  const auto indexOf = [&](const std::string &axis) {
    const auto found = std::ranges::find(scope, axis, [](const Range &range) { return range.index.name(); });
    return found == scope.end() ? Expr() : substitute(found->index, renamed);
  };
  if (bound.line != nullptr) {
    bound.lane = indexOf(bound.line->laneAxis);
    std::ranges::transform(bound.line->axes, std::back_inserter(bound.axes), indexOf);
  }
  return bound;
}

FoldSweeps sweepsOf(const Step &fold, const LiftedNest &lifted, const Range &chunk, Program &program) {
  return SweepPlanner(fold, lifted, chunk, program).run();
}

} // namespace moa::onf
