#include "compiler/lower/cpu/cascade.h"

#include "compiler/onf/statements.h"

#include <fmt/core.h>

namespace moa::onf {
namespace {

std::string roleOf(int units, int width) {
  if (width == 1) {
    return units == 1 ? "" : fmt::format("register tile of {}", units);
  }
  return units == 1 ? fmt::format("{} lanes", width) : fmt::format("register tile of {} x {} lanes", units, width);
}

} // namespace

Expr named(Expr value, const std::string &name, Block &block) {
  if (value.operands().empty()) {
    return value;
  }
  const Expr variable = freshVariable(name, value.type());
  block.emplace_back(Let{variable, value});
  return variable;
}

Block insideLoops(const std::vector<Range> &ranges, Block body) {
  for (std::size_t axis = ranges.size(); axis-- > 0;) {
    body = blockOf(Loop{ranges[axis].index, ranges[axis].begin, ranges[axis].end, 1, std::move(body)});
  }
  return body;
}

Block cascade(const Range &range, int width, std::vector<int> sizes, const Facts &facts,
              const std::function<Block(const Tile &)> &body, int unroll) {
  const std::string &name = range.index.name();
  Expr left = range.end - range.begin;
  if (!facts.proves(lessEqual(indexConstant(0), left))) {
    left = maximum(left, indexConstant(0));
  }
  const Expr length = left;
  const bool inWholeVectors = width == 1 || facts.exactQuotient(range.end - range.begin, indexConstant(width));
  if (isConstant(length)) {
    sizes = {sizes.front(), std::max(static_cast<int>(length.integer() / width % sizes.front()), 1)};
  } else if (inWholeVectors) {
    sizes.push_back(1);
  }
  sizes.erase(std::ranges::unique(sizes).begin(), sizes.end());

  Block block;
  Expr position = range.begin;
  for (const int units : sizes) {
    const Expr step = indexConstant(static_cast<std::int64_t>(units) * width);
    if (isConstant(left, 0) || facts.proves(less(isConstant(left) ? left : length, step))) {
      continue;
    }
    const bool isLast = (units == 1 && inWholeVectors) || (left == length && facts.exactQuotient(left, step));
    const Expr covered = floorDivide(left, step) * step;
    const Expr end = isLast ? range.end : named(position + covered, name + "_end", block);
    Loop loop{range.index, position, end, step.integer(), body({units, width, indexConstant(width)})};
    loop.role = roleOf(units, width);
    loop.unroll = units == sizes.front() ? unroll : 1;
    block.emplace_back(std::move(loop));
    position = end;
    left = isLast ? indexConstant(0) : isConstant(left) ? left - covered : modulo(left, step);
  }
  if (!isConstant(left, 0)) {
    Loop loop{range.index, position, range.end, width, {}, LoopKind::Serial, "last lanes"};
    const Expr count = isConstant(left)
                           ? left
                           : named(minimum(range.end - range.index, indexConstant(width)), name + "_lanes", loop.body);
    append(loop.body, body({1, width, count}));
    block.emplace_back(std::move(loop));
  }
  return block;
}

} // namespace moa::onf
