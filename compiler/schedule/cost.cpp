#include "compiler/schedule/cost.h"

#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <cmath>

namespace moa {
namespace {

// A core of the last ten years. Each cycle it starts two vector operations and two loads, and an addition takes four.
constexpr double unitsPerCycle = 2;
constexpr double latency = 4;
constexpr double level2BytesPerCycle = 24;
constexpr double memoryBytesPerCycle = 8;
constexpr double cyclesPerSweep = 20;
constexpr double cyclesPerNest = 500;
/// Enough to tell work that can be shared from work that cannot. More would favour small blocks.
constexpr double threadsCounted = 2;

/// In vector additions.
double operationsOf(Expr node, double lanes) {
  switch (node.op()) {
  case Op::Divide:
  case Op::Sqrt:
    return 8;
  case Op::Exp:
    return 14;
  case Op::Log:
  case Op::Tanh:
  case Op::Erf:
    return 24;
  case Op::FloorDivide:
  case Op::Modulo:
  case Op::Floor:
    return 6 * lanes;
  case Op::Power:
  case Op::Sin:
  case Op::Cos:
    return 40 * lanes;
  case Op::Select:
    return isExtentGuard(node) ? 0 : 1;
  default:
    return isComparison(node.op()) && node[0].type() == Type::Index && lanes > 1 ? 4 : 1;
  }
}

/// Arithmetic and traffic overlap, but not wholly.
double overlapped(const Cost &cost) {
  const double core = std::max(cost.arithmetic, cost.level2Bytes / level2BytesPerCycle);
  const double memory = cost.memoryBytes / memoryBytesPerCycle;
  return std::max(core, memory) + (0.3 * std::min(core, memory)) + (0.1 * cost.level2Bytes / level2BytesPerCycle);
}

std::string rounded(double amount) {
  const int thousands = std::clamp(static_cast<int>(std::log10(std::max(amount, 1.0) * 1.0005) / 3), 0, 5);
  return fmt::format("{:.3g}{}", amount / std::pow(1000, thousands),
                     std::array{"", "k", "M", "G", "T", "P"}[thousands]);
}

} // namespace

/// Adds up the sweeps of one lifting.
class CostModel::Walk {
public:
  Walk(const CostModel &model, const Lifting &lifting)
      : model_(model), view_(*model.view_), lifting_(lifting), spans_(model.extents_) {
    double blockWork = 0;
    for (const Sweep &sweep : view_.sweeps) {
      blockWork += sweep.kind == Sweep::Operand || sweep.kind == Sweep::Region ? 0 : cellOf(sweep);
    }
    for (auto range = view_.nest.outer.rbegin(); range != view_.nest.outer.rend(); ++range) {
      const Lift *lift = lifting.find(Level::Thread, range->index.name());
      const double most =
          lift == nullptr || lift->budget == 0 ? HUGE_VAL : static_cast<double>(lift->budget) / blockWork;
      cost.blocks *= cut(range->index, std::min(most, static_cast<double>(lift == nullptr ? 1 : lift->factor)));
      blockWork *= spans_.at(range->index);
    }
    for (const Step &step : view_.nest.steps) {
      if (isRegular(step)) {
        cut(step.along->index, static_cast<double>(lifting.factorOf(Level::Serial)));
      }
      for (const Local &region : step.regions) {
        for (std::size_t axis = 0; axis < region.reach.size(); ++axis) {
          if (const Reach &reach = region.reach[axis]; reach.axis) {
            spans_[region.stage.indices[axis]] = (static_cast<double>(reach.slope) * (spans_.at(reach.axis) - 1)) +
                                                 static_cast<double>(reach.high - reach.low + 1);
          }
        }
      }
    }
    for (const Sweep &sweep : view_.sweeps) {
      if (sweep.kind == Sweep::Operand && std::ranges::count(lifting.kept, sweep.name, &Kept::operand) > 0) {
        kept_.emplace(sweep.stage.body, &sweep);
      }
    }
  }

  void add(const Sweep &sweep, const Tiling *tiling) {
    if (sweep.kind == Sweep::Operand && !kept_.contains(sweep.stage.body)) {
      return;
    }
    const Loops loops = loopsOf(sweep, tiling);
    double operations = sweep.along && sweep.stage.body.op() != Op::Multiply ? 1 : 0;
    double loads = 0;
    visit(sweep.stage.body, [&](Expr node) {
      const bool isKept = kept_.contains(node) && (sweep.kind != Sweep::Operand || node != sweep.stage.body);
      const bool isLoad = isKept || node.op() == Op::Load;
      if (node.type() == Type::Index || node.operands().empty() || (node.type() == Type::Bool && isInSizes(node))) {
        return false;
      }
      // The registers of a tile share what does not use their axes, and cheap invariants leave the inner loop.
      const double weight = isLoad ? loadsFor(node, isKept, loops)
                                   : operationsOf(node, loops.lane && node.uses(loops.lane) ? loops.lanes : 1);
      const bool isHoisted = loops.innermost && !node.uses(loops.innermost) && (isLoad || weight == 1);
      (isLoad ? loads : operations) += isHoisted ? 0 : weight / loops.registersBeside(node);
      if (isLoad) {
        addTraffic(node, isKept, loops);
      }
      return !isLoad;
    });
    const double sums = loops.registersBeside({});
    double perStep = (std::max(operations, loads) / unitsPerCycle) + (0.5 / sums);
    if (!sweep.along || loops.runs) {
      perStep += 1 / (loops.runs ? loops.registersAlong(sweep.along->index) : 2);
    } else {
      const bool folds = loops.lane == sweep.along->index;
      const double perResult = folds ? 1 + (2 * std::log2(loops.lanes) / sums) : 1 + (latency / sums);
      perStep = std::max(perStep, latency / sums) + (perResult / loops.stepsAlong(sweep.along->index));
    }
    const double cycles = loops.times * loops.steps * perStep;
    cost.arithmetic += cycles + (loops.times * cyclesPerSweep);
    cost.usefulArithmetic += cycles * loops.filled / static_cast<double>(view_.lanesFor(sweep.stage.body.type()));
    addTraffic(sweep.kind == Sweep::Operand ? sweep.stage.body : elementOf(sweep.stage), sweep.kind == Sweep::Operand,
               loops, true);
  }

  Cost cost;

private:
  /// How one sweep goes through a block.
  struct Loops {
    struct Axis {
      Expr index;
      /// Vectors, along the lanes, or else elements.
      double steps = 1;
      double registers = 1;
    };
    std::vector<Axis> axes;
    Expr lane;
    double lanes = 1;
    double filled = 1;
    /// The innermost loop, and the one around it.
    Expr innermost;
    Expr inner;
    bool runs = false;
    double steps = 1;
    /// How often a call does all that.
    double times = 1;

    [[nodiscard]] const Axis &at(Expr index) const { return *std::ranges::find(axes, index, &Axis::index); }
    [[nodiscard]] double stepsAlong(Expr index) const { return at(index).steps; }
    [[nodiscard]] double registersAlong(Expr index) const { return at(index).registers; }
    [[nodiscard]] double registersBeside(Expr value) const {
      double count = 1;
      for (const Axis &axis : axes) {
        count *= value && value.uses(axis.index) ? 1 : axis.registers;
      }
      return count;
    }
  };

  [[nodiscard]] double cellOf(const Sweep &sweep) const {
    double elements = sweep.along ? spans_.at(sweep.along->index) : 1;
    for (const Range &range : sweep.stage.ranges) {
      elements *= findRange(view_.nest.outer, range.index) == nullptr ? spans_.at(range.index) : 1;
    }
    return elements;
  }

  /// Cuts the axis into equal blocks of at most `most`, and returns their number.
  double cut(Expr index, double most) {
    const double blocks = std::ceil(spans_.at(index) / std::max(std::floor(most), 1.0));
    spans_[index] /= blocks;
    return blocks;
  }

  [[nodiscard]] Loops loopsOf(const Sweep &sweep, const Tiling *tiling) const {
    Loops loops{.lane = tiling == nullptr ? view_.columnOf(sweep, lifting_) : Expr(), .times = cost.blocks};
    for (const Range &range : sweep.scope()) {
      const std::string &name = range.index.name();
      const double span = spans_.at(range.index);
      Loops::Axis &axis = loops.axes.emplace_back(Loops::Axis{range.index, span});
      if (tiling != nullptr ? name == tiling->laneAxis : range.index == loops.lane) {
        loops.lane = range.index;
        loops.lanes = static_cast<double>(
            std::min(view_.lanesFor(sweep.stage.body.type()), tiling != nullptr ? tiling->lanes : INT_MAX));
        axis.steps = std::ceil(span / loops.lanes);
        loops.filled = span / axis.steps;
      }
      for (std::size_t place = 0; tiling != nullptr && place < tiling->axes.size(); ++place) {
        if (tiling->axes[place] == name) {
          // The mean tile, with the smaller one at the end of the axis.
          axis.registers = axis.steps / std::ceil(axis.steps / tiling->shapes.front()[place]);
          loops.inner = place > 0 && (!sweep.along || range.index != sweep.along->index) ? range.index : loops.inner;
        }
      }
      loops.steps *= axis.steps;
      const bool isFolded = isRegular(*sweep.step) && range.index == sweep.step->along->index;
      loops.times *= isFolded ? model_.extents_.at(range.index) / span : 1;
    }
    loops.runs = tiling != nullptr && sweep.along && isRunning(*tiling, *sweep.along);
    loops.innermost = sweep.along && !loops.runs ? sweep.along->index : loops.lane;
    return loops;
  }

  [[nodiscard]] double loadsFor(Expr access, bool isKept, const Loops &loops) const {
    const bool converts = !isKept && isNarrow(access, view_.program);
    if (!loops.lane || !access.uses(loops.lane)) {
      return converts ? 4 : loops.lanes > 1 ? 1.5 : 1;
    }
    const bool isContiguous = isKept ? view_.innermostAxisOf(*kept_.at(access), lifting_) == loops.lane
                                     : view_.isContiguous(access, loops.lane, lifting_);
    return (isContiguous ? 1 : 2 * loops.lanes) * (converts ? 1.5 : 1);
  }

  /// The elements of one axis of an array that a block touches.
  [[nodiscard]] double reachOf(Expr index) const {
    double elements = 1;
    for (const Expr variable : index.freeVariables()) {
      const double span = spans_.contains(variable) ? spans_.at(variable) : 1;
      elements = readsMemory(index) || hasCostlyIndex(index) ? elements * span : elements + span - 1;
    }
    return elements;
  }

  void addTraffic(Expr access, bool isKept, const Loops &loops, bool writes = false) {
    const Machine &machine = view_.machine;
    const Array *array = isKept ? nullptr : &view_.program.arrays.at(access.name());
    const double element = byteSize(isKept ? access.type() : array->type);
    double bytes = element;
    for (const Expr index : isKept ? std::span<const Expr>(kept_.at(access)->stage.indices) : access.operands()) {
      bytes *= reachOf(index);
    }
    double distinct = element;
    for (const Loops::Axis &axis : loops.axes) {
      distinct *= access.uses(axis.index) ? spans_.at(axis.index) : 1;
    }
    bytes = std::min(bytes, distinct);
    // Its neighbours in a stencil bring no more.
    double &counted = counted_[std::pair(isKept ? kept_.at(access)->name + " kept" : access.name(), loops.steps)];
    if (!writes && std::exchange(counted, std::max(counted, bytes)) >= bytes) {
      return;
    }
    double passes = 1;
    for (const Loops::Axis &axis : loops.axes) {
      const bool isNear = axis.index == loops.innermost || axis.index == loops.inner;
      passes *=
          access.uses(axis.index) || isNear || (writes && !loops.runs) ? 1 : std::ceil(axis.steps / axis.registers);
    }
    const bool fitsLevel1 = 2 * bytes <= static_cast<double>(machine.level1Bytes);
    const double moved = bytes * loops.times;
    const auto writer = std::ranges::find_if(view_.sweeps, [&](const Sweep &sweep) {
      return !isKept && sweep.kind != Sweep::Operand && sweep.stage.array == access.name() && view_.isInTask(sweep);
    });
    if (isKept || writer != view_.sweeps.end()) {
      // A region shares the cache with those before and after it.
      const double room = !isKept && writer->kind == Sweep::Region ? 3 * bytes : bytes;
      cost.level2Bytes += fitsLevel1 ? 0 : moved * passes;
      // Every thread has such a block of its own to touch.
      cost.memoryBytes += fitsLevel2(room) ? 0 : (moved * passes) + (writes ? bytes * machine.maxThreads : 0);
      return;
    }
    cost.level2Bytes += moved * (fitsLevel1 ? 1 : passes);
    addFetches(access, *array, moved * (fitsLevel2(bytes) ? 1 : passes));
  }

  [[nodiscard]] bool fitsLevel2(double bytes) const {
    return 2 * bytes <= static_cast<double>(view_.machine.level2Bytes);
  }

  /// The sweeps of a nest find in cache what the one that takes most of the array has fetched.
  void addFetches(Expr access, const Array &array, double bytes) {
    if (fitsLevel2(assumedBytes(array, *model_.sizes_))) {
      return;
    }
    // Each piece of a row starts with lines that nothing has asked for ahead.
    if (const double piece = reachOf(access.operands().back());
        array.shape.size() > 1 && piece < valueAt(array.shape.back(), *model_.sizes_).value_or(usualCellExtent)) {
      bytes *= 1 + (view_.machine.cacheLineBytes / (piece * byteSize(array.type)));
    }
    double &before = fetched_[access.name()];
    cost.memoryBytes += std::max(bytes - std::exchange(before, std::max(before, bytes)), 0.0);
  }

  const CostModel &model_;
  const NestView &view_;
  const Lifting &lifting_;
  /// The extent of each axis within one block.
  ExprMap<double> spans_;
  ExprMap<const Sweep *> kept_;
  std::map<std::pair<std::string, double>, double> counted_;
  std::map<std::string, double> fetched_;
};

std::optional<double> valueAt(Expr extent, const AssumedSizes &sizes) {
  if (isConstant(extent)) {
    return std::max(static_cast<double>(extent.integer()), 0.0);
  }
  std::unordered_map<Expr, std::int64_t> values;
  for (const Expr size : extent.freeVariables()) {
    if (!isSize(size) || !sizes.contains(size.name()) || readsMemory(extent)) {
      return std::nullopt;
    }
    values.emplace(size, sizes.at(size.name()));
  }
  return values.empty() ? std::nullopt
                        : std::optional(std::max(static_cast<double>(evaluateInteger(extent, values)), 0.0));
}

double assumedExtent(Expr extent, const AssumedSizes &sizes, double usual) {
  if (const std::optional<double> known = valueAt(extent, sizes)) {
    return std::max(*known, 1.0);
  }
  AssumedSizes all = sizes;
  for (const Expr size : extent.freeVariables()) {
    all.emplace(size.name(), static_cast<std::int64_t>(usual));
  }
  return std::max(valueAt(extent, all).value_or(0), usual);
}

double assumedBytes(const Array &array, const AssumedSizes &sizes) {
  double bytes = byteSize(array.type);
  for (const Expr extent : array.shape) {
    bytes *= assumedExtent(extent, sizes);
  }
  return bytes;
}

CostModel::CostModel(const NestView &view, const AssumedSizes &sizes, double cellExtent)
    : view_(&view), sizes_(&sizes) {
  const Step &first = view.nest.steps.front();
  const auto note = [&](const std::vector<Range> &scope, bool isInFold) {
    for (const Range &range : scope) {
      if (extents_.contains(range.index)) {
        continue;
      }
      const Expr length = range.end - range.begin;
      const std::optional<Expr> bound =
          isInSizes(length) ? length : factsWithin(view.program.facts, scope).upperBoundInSizes(length);
      const bool isCell =
          isInFold && range.index != first.along->index && findRange(view.nest.outer, range.index) == nullptr;
      extents_.emplace(range.index, assumedExtent(bound.value_or(length), sizes, isCell ? cellExtent : usualExtent));
      if (bound && valueAt(*bound, sizes)) {
        known_.insert(range.index);
      }
    }
  };
  const bool hasCells = first.along && !rowLoadsOf(first, view.nest).empty();
  note(first.asWritten ? first.asWritten->ranges : view.nest.outer, false);
  for (const Sweep &sweep : view.sweeps) {
    note(sweep.scope(), hasCells);
  }
}

CostModel CostModel::assuming(Expr index, double extent) const {
  CostModel model = *this;
  model.extents_[index] = extent;
  return model;
}

Cost CostModel::predict(const Lifting &lifting) const {
  Walk walk(*this, lifting);
  Cost &cost = walk.cost;
  for (const Sweep &sweep : view_->sweeps) {
    walk.add(sweep, sweep.kind == Sweep::Operand ? nullptr : lifting.tilingOf(sweep.name));
  }
  const Step &first = view_->nest.steps.front();
  if (first.asWritten) {
    cost.arithmetic = latency;
    for (const Range &range : first.asWritten->ranges) {
      cost.arithmetic *= extents_.at(range.index);
    }
  }
  const Lift *chunk = lifting.find(Level::Chunk);
  const double chunks =
      chunk == nullptr ? 1 : std::floor(2 * extents_.at(first.along->index) / static_cast<double>(chunk->factor)) * 2;
  const double tasks = cost.blocks * std::max(chunks, 1.0);
  const double threads = std::min({tasks, threadsCounted, static_cast<double>(view_->machine.maxThreads)});
  const double alone = overlapped(cost);
  cost.cycles = cyclesPerNest + std::min(alone, (alone * std::ceil(tasks / threads) / tasks) + (4 * cyclesPerNest));
  return cost;
}

double CostModel::cyclesOf(const Sweep &sweep, const Tiling &tiling, const Lifting &lifting) const {
  Walk walk(*this, lifting);
  walk.add(sweep, &tiling);
  walk.cost.memoryBytes = 0;
  return overlapped(walk.cost);
}

std::string describe(const Cost &cost) {
  return fmt::format("Predicted: {} cycles. Blocks: {}. Arithmetic: {} cycles, using {:.0f}% of the lanes.\n"
                     "Traffic: {}B with the second cache, {}B with memory.",
                     rounded(cost.cycles), rounded(cost.blocks), rounded(cost.arithmetic),
                     100 * cost.usefulArithmetic / std::max(cost.arithmetic, 1.0), rounded(cost.level2Bytes),
                     rounded(cost.memoryBytes));
}

} // namespace moa
