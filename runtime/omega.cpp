#include "runtime/omega.h"

#include "runtime/error.h"
#include "runtime/structure.h"

#include <algorithm>

namespace moa::runtime {

Array omega(const CellFunction &function, const std::vector<std::size_t> &cellRanks,
            const std::vector<Array> &arguments) {
  Shape frame;
  std::vector<Array> blankCells;
  for (std::size_t position = 0; position < arguments.size(); ++position) {
    const std::span<const std::int64_t> shape = arguments[position].shape();
    expect(cellRanks.at(position) <= shape.size(), "a cell has more axes than its array");
    const auto own = shape.first(shape.size() - cellRanks[position]);
    const std::size_t shared = std::min(own.size(), frame.size());
    expect(std::ranges::equal(own.last(shared), std::span(frame).last(shared)), "the frames of an omega disagree");
    frame = joined(own.first(own.size() - shared), frame);
    blankCells.emplace_back(arguments[position].type(), joined(shape.last(cellRanks[position]), {}));
  }
  // An empty frame has no cell, yet the result needs the shape and type of one.
  const Array sample = function(blankCells);
  return each(sample.type(), joined(frame, sample.shape()), frame.size(), [&](const std::vector<std::int64_t> &index) {
    std::vector<Array> cells;
    for (std::size_t position = 0; position < arguments.size(); ++position) {
      const Array &argument = arguments[position];
      cells.push_back(psi(integerVector(std::span(index).last(argument.rank() - cellRanks[position])), argument));
    }
    return function(cells);
  });
}

} // namespace moa::runtime
