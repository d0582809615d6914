#include "compiler/lower/cpu/chunks.h"

#include "compiler/program/fold.h"

#include <algorithm>

namespace moa::onf {
namespace {

/// A nest with fewer tasks than this is worth short chunks.
constexpr std::int64_t fewTasks = 4;
constexpr std::int64_t shortestPairOfChunks = 512;

/// The most chunks that a stream of `length` is cut into, to make a few tasks and to make many. The counts are even,
/// and are 0 for a short stream, which so needs no workspace.
std::pair<Expr, Expr> chunkLimits(Expr length, const Lifting &lifting, std::int64_t manyTasks) {
  const auto pairsOf = [&](std::int64_t pair) {
    return floorDivide(length, indexConstant(std::max(pair, shortestPairOfChunks))) * 2;
  };
  // Past eight, chunks grow longer, which keeps the partial results a small share of what is read.
  const Expr many = minimum(pairsOf(2 * lifting.shortestChunk), pairsOf(8 * lifting.shortestChunk) + 8);
  return {minimum(pairsOf(lifting.shortestChunk / 2), indexConstant(fewTasks)),
          minimum(many, indexConstant(manyTasks))};
}

std::int64_t blockCapacity(const Lifting &lifting) {
  std::int64_t capacity = 1;
  for (const Blocking &blocking : lifting.blocks) {
    capacity *= blocking.capacity;
  }
  return capacity;
}

/// `slots` bounds the number of chunks times the elements of the outer axes.
Buffer addPartial(const Stage &stage, const Nest &nest, Expr chunks, Expr slots, Program &program) {
  Array array = program.arrays.at(stage.array);
  for (std::size_t axis = 0; axis < stage.ranges.size(); ++axis) {
    slots = findRange(nest.outer, stage.ranges[axis].index) != nullptr ? slots : slots * array.storage[axis];
  }
  array.storage.insert(array.storage.begin(), chunks);
  array.shape = array.storage;
  return {addArray(program, stage.array + "_partial", array), array.type, program.facts.simplify(slots)};
}

} // namespace

std::optional<Split> planSplit(const Nest &nest, const std::vector<Lifting> &liftings, const Machine &machine,
                               Program &program) {
  const Step &stream = nest.steps.front();
  const auto streams = std::ranges::count_if(nest.steps, [](const Step &step) { return step.along.has_value(); });
  const std::optional<Expr> length = isRegular(stream) && streams == 1 && !keepsOrder(stream)
                                         ? factsWithin(program.facts, nest.outer).upperBoundInSizes(stream.along->end)
                                         : std::nullopt;
  if (!length) {
    return std::nullopt;
  }
  const std::int64_t manyTasks = std::max<std::int64_t>(machine.maxThreads, fewTasks);
  Expr chunks;
  Expr slots = indexConstant(0);
  for (auto lifting = liftings.rbegin(); lifting != liftings.rend(); ++lifting) {
    const auto [few, many] = chunkLimits(*length, *lifting, manyTasks);
    const auto toMake = [&](std::int64_t tasks) {
      return ceilDivide(indexConstant(tasks), atLeastOne(blockCount(nest, *lifting, program.facts)));
    };
    const Expr wanted = atLeastOne(maximum(minimum(toMake(fewTasks), few), minimum(toMake(manyTasks), many)));
    chunks = chunks ? select(lifting->when, wanted, chunks) : wanted;
    // A stream is split only while it has fewer blocks than tasks, and rounding up at most doubles their product.
    slots = maximum(slots, minimum(outerElements(nest, program.facts) * maximum(few, many),
                                   indexConstant(2 * manyTasks * blockCapacity(*lifting))));
  }
  chunks = program.facts.simplify(chunks);
  if (isConstant(chunks, 1)) {
    return std::nullopt;
  }
  Split split{isConstant(chunks) ? chunks : freshVariable("chunks"), chunks, {}};
  for (const Stage &stage : stream.stages) {
    split.partials.emplace(stage.array, addPartial(stage, nest, split.chunks, slots, program));
  }
  return split;
}

Nest mergeOf(const Nest &nest, const Split &split) {
  Nest merge = nest;
  Step &stream = merge.steps.front();
  stream.locals.clear();
  stream.along = Range{freshVariable("chunk"), indexConstant(0), split.chunks};
  const auto partialOf = [&](const Stage &stage) {
    std::vector<Expr> indices = stage.indices;
    indices.insert(indices.begin(), stream.along->index);
    return load(split.partials.at(stage.array).name, stage.body.type(), indices);
  };
  stream.stages = Fold{stream.stages}.merge(partialOf).state;
  return merge;
}

} // namespace moa::onf
