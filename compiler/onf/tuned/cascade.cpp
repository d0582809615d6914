#include "compiler/onf/tuned/cascade.h"

#include <algorithm>
#include <fmt/core.h>

namespace moa::onf {
namespace {

std::string roleOf(int units, int width) {
  if (width == 1) {
    return units == 1 ? "" : fmt::format("register tile of {}", units);
  }
  return units == 1 ? fmt::format("{} lanes", width) : fmt::format("register tile of {} x {} lanes", units, width);
}

Expr bound(Expr value, const std::string &name, Block &block) {
  if (value.operands().empty()) {
    return value;
  }
  const Expr variable = freshVariable(name);
  block.emplace_back(Let{variable, value});
  return variable;
}

} // namespace

Block cascade(const Range &range, int width, std::vector<int> sizes, const Facts &facts,
              const std::function<Block(const Tile &)> &body, bool unrolls) {
  const std::string &name = range.index.name();
  Expr left = range.end - range.begin;
  if (!facts.proves(lessEqual(indexConstant(0), left))) {
    left = maximum(left, indexConstant(0));
  }
  if (isConstant(left)) {
    const int rest = static_cast<int>(left.integer() / width % sizes.front());
    sizes = {sizes.front(), std::max(rest, 1)};
  }
  sizes.push_back(1);
  sizes.erase(std::ranges::unique(sizes).begin(), sizes.end());

  Block block;
  const Expr length = left;
  Expr position = range.begin;
  for (const int units : sizes) {
    const Expr step = indexConstant(static_cast<std::int64_t>(units) * width);
    if (isConstant(left, 0) || facts.proves(less(isConstant(left) ? left : length, step))) {
      continue;
    }
    const bool exact = left == length && (isConstant(step, 1) || facts.exactQuotient(left, step));
    const Expr covered = exact ? left : floorDivide(left, step) * step;
    const bool isLast = exact || isConstant(step, 1);
    const Expr end = isLast ? range.end : bound(position + covered, name + "_end", block);
    block.emplace_back(Loop{range.index, position, end, step.integer(), body({units, width, indexConstant(width)}),
                            LoopKind::Serial, roleOf(units, width)});
    std::get<Loop>(block.back()).unroll = unrolls && units == sizes.front() ? 2 : 1;
    position = end;
    left = isLast ? indexConstant(0) : isConstant(left) ? left - covered : modulo(left, step);
  }
  if (!isConstant(left, 0)) {
    const Expr count = isConstant(left) ? left : bound(range.end - position, name + "_lanes", block);
    block.emplace_back(
        Loop{range.index, position, range.end, width, body({1, width, count}), LoopKind::Serial, "last lanes"});
  }
  return block;
}

} // namespace moa::onf
