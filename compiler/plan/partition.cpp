#include "compiler/plan/partition.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

constexpr std::size_t maxPieces = 16;
/// A piece of at most this length is the edge of a longer one, and may keep its clamps.
constexpr std::int64_t longestEdge = 8;

bool isIndexChoice(Expr node) {
  const Op op = node.op();
  return (isComparison(op) || op == Op::Min || op == Op::Max || op == Op::Modulo) && node[0].type() == Type::Index &&
         node.lanes() == 1;
}

/// Where `gap >= 0` changes, or unset.
Expr signChange(Expr gap, Expr index, const Facts &facts) {
  const std::optional<Linear> linear = linearIn(gap, index);
  if (linear && facts.proves(less(indexConstant(0), linear->slope))) {
    return ceilDivide(linear->rest * -1, linear->slope);
  }
  if (linear && facts.proves(less(linear->slope, indexConstant(0)))) {
    return floorDivide(linear->rest, linear->slope * -1) + 1;
  }
  return {};
}

/// What `choice` compares with 0.
std::vector<Expr> gapsOf(Expr choice, Expr index, const Facts &facts) {
  const Expr gap = choice[1] - choice[0];
  switch (choice.op()) {
  case Op::Less:
    return {gap - 1};
  case Op::LessEqual:
    return {gap};
  case Op::Equal:
  case Op::NotEqual:
    return {gap, gap - 1};
  case Op::Modulo:
    if (choice[1].uses(index) || !facts.proves(less(indexConstant(0), choice[1]))) {
      return {};
    }
    return {choice[0], gap - 1};
  default: {
    // At a tie either operand will do. It goes with the one that moves, which is the inside of a clamp.
    const bool keepsFirst = choice[0].uses(index);
    return {keepsFirst == (choice.op() == Op::Min) ? gap : gap * -1};
  }
  }
}

/// The nodes of `body` that use `index` and whose other parts could be computed before its loop, outermost first.
/// Those parts use no variable of `varying`.
std::vector<Expr> choicesAlong(Expr body, Expr index, const std::vector<Expr> &varying) {
  std::vector<Expr> choices;
  std::vector<Expr> hidden = varying;
  std::vector<Expr> sheltered;
  const auto search = [&](Expr root, bool isSheltered) {
    visit(root, [&](Expr node) {
      if (!node.uses(index) || !hasChoice(node)) {
        return false;
      }
      if (isIndexChoice(node) && !(isSheltered && readsMemory(node))) {
        choices.push_back(node);
      }
      if (node.op() == Op::Reduce) {
        hidden.push_back(node[0]);
      }
      // A Load in there may be safe only because the reduction or the array is not empty.
      const bool shelters = !isSheltered && (node.op() == Op::Reduce || (isExtentGuard(node) && !node[0].uses(index)));
      if (shelters) {
        sheltered.push_back(node);
      }
      return !shelters;
    });
  };
  search(body, false);
  for (const Expr root : sheltered) {
    search(root, true);
  }
  std::erase_if(choices, [&](Expr choice) {
    return std::ranges::any_of(hidden, [&](Expr variable) { return variable != index && choice.uses(variable); });
  });
  return choices;
}

struct OpenPiece {
  Piece piece;
  /// With the index in this piece.
  Facts facts;
  /// Cuts already made around it.
  std::vector<Expr> cuts = {};
  bool isFinal = false;
};

class Partitioner {
public:
  Partitioner(const Range &range, const Facts &facts, const std::vector<Expr> &varying)
      : range_(range), outer_(facts), varying_(varying) {}

  std::vector<Piece> run(Expr body) {
    const Facts inside = outer_.within(range_.index, range_.begin, range_.end);
    std::vector<OpenPiece> open{
        {.piece = {.begin = range_.begin, .end = range_.end, .body = inside.simplify(body)}, .facts = inside}};
    // Each round cuts every piece once, so that the limit does not spend all the cuts at one end.
    while (!std::ranges::all_of(open, &OpenPiece::isFinal)) {
      std::vector<OpenPiece> next;
      for (std::size_t position = 0; position < open.size(); ++position) {
        const bool hasRoom = next.size() + open.size() - position < maxPieces;
        split(open[position], hasRoom, next);
      }
      open = std::move(next);
    }
    return mapped(open, &OpenPiece::piece);
  }

private:
  void split(OpenPiece whole, bool hasRoom, std::vector<OpenPiece> &pieces) const {
    const Expr at = hasRoom && !whole.isFinal ? chooseCut(whole) : Expr();
    if (!at) {
      whole.isFinal = true;
      pieces.push_back(whole);
      return;
    }
    whole.cuts.push_back(at);
    const auto [begin, end, body] = whole.piece;
    // Data in the cut may be safe to read only where the piece has elements.
    const Expr bound = readsMemory(at) ? select(less(indexConstant(0), end - begin), at, begin) : at;
    const Facts before = whole.facts.assuming(less(range_.index, at));
    const Facts after = whole.facts.assuming(lessEqual(at, range_.index));
    pieces.push_back({{begin, outer_.simplify(minimum(end, bound)), before.simplify(body)}, before, whole.cuts});
    pieces.push_back({{outer_.simplify(maximum(begin, bound)), end, after.simplify(body)}, after, whole.cuts});
  }

  [[nodiscard]] bool isEdge(const OpenPiece &open) const {
    return !open.cuts.empty() &&
           (open.facts.proves(less(range_.index, range_.begin + longestEdge)) || leavesEdgeAfter(range_.index, open));
  }

  [[nodiscard]] bool leavesEdgeBefore(Expr at, const OpenPiece &open) const {
    return open.facts.proves(lessEqual(at, range_.begin + longestEdge));
  }
  [[nodiscard]] bool leavesEdgeAfter(Expr at, const OpenPiece &open) const {
    return open.facts.proves(lessEqual(range_.end - longestEdge, at));
  }

  /// May rewrite the piece's body so that it can be cut.
  Expr chooseCut(OpenPiece &open) const {
    const bool isShort = isEdge(open);
    if (!isShort) {
      reduceRotations(open);
    }
    std::vector<Cut> cuts = cutsOf(open.piece.body, range_.index, open.facts, varying_);
    std::erase_if(cuts, [&](const Cut &cut) {
      return std::ranges::count(open.cuts, cut.at) > 0 ||
             !(isShort ? isWorthCuttingEdge(cut, open) : isWorthCutting(cut, open));
    });
    if (cuts.empty()) {
      return {};
    }
    // Of the cuts that shave off the same edge, the deepest does for all.
    Expr best = cuts.front().at;
    for (const Cut &cut : cuts) {
      const Expr step = cut.at - best;
      if (!isShort && isConstant(step) &&
          (step.integer() > 0 ? leavesEdgeBefore(cut.at, open) : leavesEdgeAfter(cut.at, open))) {
        best = cut.at;
      }
    }
    return best;
  }

  static bool isWorthCuttingEdge(const Cut &cut, const OpenPiece &open) {
    const bool isSingle = isConstant(open.piece.end - open.piece.begin, 1);
    return !isSingle && (isConstant(cut.at - open.piece.begin) || isConstant(cut.at - open.piece.end)) &&
           (isComparison(cut.cause.op()) || isConstant(open.piece.end - open.piece.begin));
  }

  static bool isWorthCutting(const Cut &cut, const OpenPiece &open) {
    return cut.cause.op() != Op::Modulo || wrapsOnce(cut.cause, open.facts) || wrapsOnlyAtEdges(cut.cause, open.facts);
  }

  static bool wrapsOnce(Expr remainder, const Facts &facts) {
    return facts.proves(both(lessEqual(remainder[1] * -1, remainder[0]), less(remainder[0], remainder[1] * 2)));
  }

  static bool wrapsOnlyAtEdges(Expr remainder, const Facts &facts) {
    return facts.proves(
        both(lessEqual(indexConstant(-longestEdge), remainder[0]), less(remainder[0], remainder[1] + longestEdge)));
  }

  /// `(i + k) mod n` becomes `(i + k mod n) mod n`, which wraps once whatever k is. The neighbours of a stencil are
  /// left as they are: their cuts would no longer be in any known order.
  void reduceRotations(OpenPiece &open) const {
    std::vector<Expr> remainders = choicesAlong(open.piece.body, range_.index, varying_);
    std::erase_if(remainders, [&](Expr choice) { return choice.op() != Op::Modulo || choice[1].uses(range_.index); });
    Substitution reduced;
    for (const Expr remainder : remainders) {
      if (!linearIn(remainder[0], range_.index) || wrapsOnce(remainder, open.facts) ||
          (remainders.size() > 1 && wrapsOnlyAtEdges(remainder, open.facts))) {
        continue;
      }
      const Expr start = substitute(remainder[0], {{range_.index, range_.begin}});
      const Expr shifted = modulo(remainder[0] - start + modulo(start, remainder[1]), remainder[1]);
      if (shifted.op() == Op::Modulo && wrapsOnce(shifted, open.facts)) {
        reduced[remainder] = shifted;
      }
    }
    open.piece.body = open.facts.simplify(substitute(open.piece.body, reduced));
  }

  const Range &range_;
  const Facts &outer_;
  const std::vector<Expr> &varying_;
};

} // namespace

std::vector<Cut> cutsOf(Expr body, Expr index, const Facts &facts, const std::vector<Expr> &varying) {
  std::vector<Cut> cuts;
  for (const Expr choice : choicesAlong(body, index, varying)) {
    for (const Expr gap : gapsOf(choice, index, facts)) {
      const Expr at = signChange(gap, index, facts);
      if (at && std::ranges::find(cuts, at, &Cut::at) == cuts.end() && !facts.proves(less(index, at)) &&
          !facts.proves(lessEqual(at, index))) {
        cuts.push_back({.at = at, .cause = choice});
      }
    }
  }
  return cuts;
}

std::vector<Piece> partition(const Range &range, Expr body, const Facts &facts, const std::vector<Expr> &varying) {
  return Partitioner(range, facts, varying).run(body);
}

} // namespace moa
