#include "compiler/lower/cpu/fold_sweeps.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa::onf {
namespace {

/// The same element of a later row. Only an address that is looked up has to stay within the stream.
Expr inLaterRow(Expr access, const Range &chunk, const Lifting &lifting) {
  const Expr later = chunk.index + lifting.prefetch;
  return substitute(access, {{chunk.index, looksUp(access, chunk.index) ? minimum(later, chunk.end - 1) : later}});
}

/// Unset unless each index of the stream reads one contiguous row.
std::optional<Range> contiguousRowOf(const PanelRead &read, Expr index, const Nest &nest) {
  std::vector<Range> inner;
  std::ranges::copy_if(read.scope, std::back_inserter(inner), [&](const Range &range) {
    return range.index != index && read.panel.uses(range.index) && findRange(nest.outer, range.index) == nullptr;
  });
  const Expr column = read.panel.operands().back();
  if (inner.size() != 1 || boundsUse(inner[0], index) || column.uses(index)) {
    return std::nullopt;
  }
  const std::optional<Linear> linear = linearIn(column, inner[0].index);
  return linear && isConstant(linear->slope, 1) ? std::optional(inner[0]) : std::nullopt;
}

} // namespace

std::vector<Hint> planPrefetches(const std::vector<PanelRead> &reads, const Range &chunk, const Nest &nest,
                                 const Lifting &lifting) {
  const bool hasStrands = lifting.factorOf(Level::Strand) > 1;
  std::vector<Hint> hints;
  for (std::size_t reader = 0; reader < reads.size(); ++reader) {
    const std::size_t next = hasStrands ? reader : (reader + 1) % reads.size();
    const PanelRead &wanted = reads[next];
    std::optional<Range> row = contiguousRowOf(wanted, chunk.index, nest);
    if (!row) {
      return {};
    }
    if (hasStrands) {
      row->end = minimum(row->end, row->begin + 1);
    }
    const Expr access = next > reader ? wanted.panel : inLaterRow(wanted.panel, chunk, lifting);
    hints.push_back({.during = &reads[reader], .wanted = &wanted, .ahead = {access, *row, chunk.index}});
  }
  return hints;
}

} // namespace moa::onf
