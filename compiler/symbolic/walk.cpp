#include "compiler/symbolic/walk.h"

#include "compiler/symbolic/rebuild.h"
#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/walk.h"

namespace moa {
namespace {

class Substituter {
public:
  Substituter(const Substitution &replacements, const Rebuilder &rebuilder)
      : replacements_(replacements), rebuilder_(rebuilder) {
    for (const auto &[key, value] : replacements) {
      firstId_ = std::min(firstId_, key.id());
      hasPolynomialKey_ = hasPolynomialKey_ || (key.type() == Type::Index && !isAtom(key));
      if (key.freeVariables().empty()) {
        hasClosedKey_ = true;
      } else {
        witnesses_.push_back(key.freeVariables().back());
      }
    }
    std::ranges::sort(witnesses_, ExprOrder{});
  }

  Expr apply(Expr root) {
    const auto finish = [this](Expr node, std::span<const Expr> operands) {
      return rebuilder_ ? rebuilder_(node, operands) : withOperands(node, operands);
    };
    return rebuild(root, done_, [this](Expr node) { return shortcut(node); }, finish);
  }

private:
  /// A node that holds a key is no older than the key, and uses its variables.
  [[nodiscard]] bool mayHoldKey(Expr node) const {
    const auto isWitness = [this](Expr variable) {
      return std::ranges::binary_search(witnesses_, variable, ExprOrder{});
    };
    return node.id() >= firstId_ && (hasClosedKey_ || std::ranges::any_of(node.freeVariables(), isWitness));
  }

  Expr shortcut(Expr node) {
    if (!mayHoldKey(node)) {
      return node;
    }
    if (const auto found = replacements_.find(node); found != replacements_.end()) {
      return found->second;
    }
    if (isSum(node) && !hasPolynomialKey_ && !rebuilder_) {
      return inSum(node);
    }
    return node.op() == Op::Reduce && touches(node[0]) ? underBinder(node) : Expr();
  }

  static bool isSum(Expr node) {
    return (node.op() == Op::Add || node.op() == Op::Subtract) && node.type() == Type::Index && node.lanes() == 1;
  }

  /// Term by term, which makes no node for each partial sum. Unset if the polynomial cannot hold the result.
  Expr inSum(Expr node) {
    const Polynomial &old = polynomialOf(node);
    Polynomial sum{.constant = old.constant, .isLost = old.isLost};
    for (const Term &term : old.terms) {
      sum = addScaled(sum, term.coefficient, polynomialOf(apply(term.monomial)));
    }
    return sum.isLost ? Expr() : expressionOf(sum);
  }

  [[nodiscard]] bool touches(Expr index) const {
    return std::ranges::any_of(replacements_,
                               [&](const auto &entry) { return entry.first.uses(index) || entry.second.uses(index); });
  }

  Expr underBinder(Expr reduction) {
    const Expr index = reduction[0];
    const Expr term = reduction[2];
    Substitution inner;
    bool captures = false;
    for (const auto &[key, value] : replacements_) {
      if (!key.uses(index) && std::ranges::includes(term.freeVariables(), key.freeVariables(), ExprOrder{})) {
        inner.emplace(key, value);
        captures = captures || value.uses(index);
      }
    }
    const Expr renamed = captures ? freshVariable(index.name(), index.type()) : index;
    if (captures) {
      inner.emplace(index, renamed);
    }
    return reduce(reduction.reducer(), renamed, apply(reduction[1]), substitute(term, inner, rebuilder_));
  }

  const Substitution &replacements_;
  const Rebuilder &rebuilder_;
  /// One variable of each key.
  SmallVector<Expr, 8> witnesses_;
  bool hasClosedKey_ = false;
  bool hasPolynomialKey_ = false;
  std::uint32_t firstId_ = UINT32_MAX;
  Substitution done_;
};

} // namespace

Expr substitute(Expr root, const Substitution &replacements, const Rebuilder &rebuilder) {
  return replacements.empty() ? root : Substituter(replacements, rebuilder).apply(root);
}

Expr rewrite(Expr root, const std::function<Expr(Expr)> &rule) {
  Substitution done;
  return rebuild(
      root, done, [](Expr) { return Expr(); },
      [&](Expr node, std::span<const Expr> operands) {
        const Expr rebuilt = withOperands(node, operands);
        const bool folded = rebuilt.op() != node.op() || std::ranges::count(operands, rebuilt) > 0;
        return folded ? rebuilt : rule(rebuilt);
      });
}

void visit(Expr root, const std::function<bool(Expr)> &enter) {
  ExprSet seen;
  for (SmallVector<Expr, 32> pending{root}; !pending.empty();) {
    const Expr node = pending.pop();
    if (seen.insert(node) && enter(node)) {
      pending.append(node.operands());
      std::reverse(pending.end() - node.operands().size(), pending.end());
    }
  }
}

std::vector<Expr> partsJoinedBy(Op op, Expr root) {
  std::vector<Expr> parts;
  visit(root, [&](Expr node) {
    if (node.op() != op) {
      parts.push_back(node);
    }
    return node.op() == op;
  });
  return parts;
}

bool hasNode(Expr root, const std::function<bool(Expr)> &test) {
  bool found = false;
  visit(root, [&](Expr node) {
    found = found || test(node);
    return !found;
  });
  return found;
}

bool hasAtMost(std::size_t count, Expr root) {
  std::size_t seen = 0;
  return !hasNode(root, [&](Expr) { return ++seen > count; });
}

std::vector<Expr> collect(Expr root, Op op) {
  const bool isRead = op == Op::Load || op == Op::Intrinsic;
  const bool isChoice = op == Op::Select || op == Op::Reduce;
  const auto unlessAbsent = [&](Expr node) {
    const bool isAbsent = node.op() != op &&
                          (node.operands().empty() || (isRead && !readsMemory(node)) || (isChoice && !hasChoice(node)));
    return isAbsent ? node : Expr();
  };
  std::vector<Expr> found;
  Substitution done;
  rebuild(root, done, unlessAbsent, [&](Expr node, std::span<const Expr>) {
    if (node.op() == op) {
      found.push_back(node);
    }
    return node;
  });
  return found;
}

std::vector<Expr> nodesBottomUp(std::span<const Expr> roots, const std::function<bool(Expr)> &keep) {
  std::vector<Expr> nodes;
  ExprSet seen;
  for (SmallVector<Expr, 32> pending(roots); !pending.empty();) {
    const Expr node = pending.pop();
    if (seen.insert(node) && keep(node)) {
      nodes.push_back(node);
      pending.append(node.operands());
    }
  }
  std::ranges::sort(nodes, ExprOrder{});
  return nodes;
}

std::vector<Expr> loadsAmong(std::span<const Expr> formulas) {
  std::vector<Expr> loads = nodesBottomUp(formulas, readsMemory);
  std::erase_if(loads, [](Expr node) { return node.op() != Op::Load; });
  return loads;
}

Expr substituteVariables(Expr value, const Substitution &variables) {
  Substitution used;
  for (const Expr variable : value.freeVariables()) {
    if (const auto entry = variables.find(variable); entry != variables.end() && entry->second != variable) {
      used.emplace(variable, entry->second);
    }
  }
  return substitute(value, used);
}

} // namespace moa
