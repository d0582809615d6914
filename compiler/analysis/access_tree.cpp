#include "compiler/analysis/access_tree.h"

#include "compiler/onf/intrinsics.h"
#include "compiler/support/overloaded.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/rebuild.h"

#include <unordered_map>

namespace moa::analysis {
namespace {

/// Deeper selections count as taken both ways.
constexpr int maxSelectionDepth = 4;

/// What an integer buffer holds at `position`.
struct BufferContents {
  Expr position;
  Expr value;
};

class AccessTreeBuilder {
public:
  AccessTreeBuilder(const onf::Kernel &kernel, const std::function<bool(const std::string &)> &isCounted)
      : kernel_(kernel), isCounted_(isCounted) {}

  void add(const onf::Block &block, AccessTree &tree) {
    for (const onf::Statement &statement : block) {
      std::visit(Overloaded{[&](const onf::Let &let) { addLet(let, tree); },
                            [&](const onf::Assign &assign) { addReads(assign.value, tree); },
                            [&](const onf::Store &store) { addStore(store, tree); },
                            [&](const onf::Loop &loop) { addLoop(loop, tree); },
                            [&](const onf::If &branch) { addIf(branch, tree); }, [](const auto &) {}},
                 statement);
    }
  }

private:
  /// With the values of Lets and of integer buffers put in. What no formula gives becomes a Load of no array.
  Expr resolved(Expr value) {
    const auto shortcut = [this](Expr node) {
      if (node.op() == Op::Variable) {
        const auto bound = values_.find(node);
        return bound != values_.end() ? bound->second : node.serial() == 0 ? node : unknown(node.type());
      }
      if (node.op() == Op::Load && node.lanes() == 1 && onf::intrinsics::isGamma(node[0])) {
        return resolved(withOperands(node, std::array{flatOffset(node.name(), node[0])}));
      }
      const auto isOpaque = [](Expr part) { return part.lanes() > 1 || isFloat(part.type()); };
      const bool hidesValue = node.op() == Op::Intrinsic || std::ranges::any_of(node.operands(), isOpaque);
      return hidesValue ? unknown(node.type()) : Expr();
    };
    const auto finish = [this](Expr node, std::span<const Expr> operands) {
      const auto stored = node.op() == Op::Load ? contents_.find(node.name()) : contents_.end();
      return stored == contents_.end() ? withOperands(node, operands)
                                       : substitute(stored->second.value, {{stored->second.position, operands[0]}});
    };
    Substitution done;
    return rebuild(value, done, shortcut, finish);
  }

  [[nodiscard]] Expr flatOffset(const std::string &array, Expr offset) const {
    if (!onf::intrinsics::isGamma(offset)) {
      return offset;
    }
    return gamma({offset.operands().begin(), offset.operands().end()},
                 parameterNamed(kernel_.signature, array)->storage);
  }

  static Expr unknown(Type type) { return load("", type, {indexConstant(0)}); }

  static bool isDecidable(Expr condition) {
    return condition.lanes() == 1 && std::ranges::none_of(collect(condition, Op::Load), [](Expr element) {
             return element.name().empty() || element.type() == Type::Bool;
           });
  }

  void addLet(const onf::Let &let, AccessTree &tree) {
    addReads(let.value, tree);
    const bool isKnown = !let.isMutable && let.value.lanes() == 1 && !isFloat(let.value.type());
    values_[let.variable] = let.usually ? let.usually : isKnown ? resolved(let.value) : unknown(let.variable.type());
  }

  void addReads(Expr value, AccessTree &tree, int depth = 0) {
    visit(value, [&](Expr node) {
      if (node.op() == Op::Load) {
        addAccess(node.name(), false, node[0], node.lanes() > 1 ? node[1] : Expr(), tree);
      }
      if (node.op() != Op::Select || !readsMemory(node) || depth >= maxSelectionDepth || node[0].lanes() > 1) {
        return readsMemory(node);
      }
      Branch branch{.condition = resolved(node[0])};
      if (!isDecidable(branch.condition)) {
        return true;
      }
      addReads(node[0], tree, depth + 1);
      addReads(node[1], branch.then, depth + 1);
      addReads(node[2], branch.otherwise, depth + 1);
      addBranch(std::move(branch), tree);
      return false;
    });
  }

  void addAccess(const std::string &array, bool isWrite, Expr offset, Expr count, AccessTree &tree) {
    if (isCounted_(array)) {
      tree.emplace_back(Access{.array = array,
                               .isWrite = isWrite,
                               .offset = resolved(flatOffset(array, offset)),
                               .count = count ? resolved(count) : indexConstant(1)});
    }
  }

  void addStore(const onf::Store &store, AccessTree &tree) {
    addReads(store.offset, tree);
    addReads(store.value, tree);
    const int lanes = store.value.lanes();
    addAccess(store.array, true, store.offset, lanes == 1 || store.count ? store.count : indexConstant(lanes), tree);
    if (lanes > 1) {
      contents_.erase(store.array); // they may be those of a value that the buffer held before
    }
    const auto buffer = std::ranges::find(kernel_.buffers, store.array, &onf::Buffer::name);
    if (isInteger(store.value.type()) && lanes == 1 && buffer != kernel_.buffers.end()) {
      noteContents(store, buffer->reordersFrom);
    }
  }

  /// A buffer of looked-up positions must not hide which rows are read through it.
  void noteContents(const onf::Store &store, Expr reordersFrom) {
    Expr base = resolved(store.offset);
    const Expr value = resolved(store.value);
    const Expr position = freshVariable("position");
    if (reordersFrom) {
      contents_[store.array] = {.position = position, .value = resolved(reordersFrom) + position};
      return;
    }
    // Each index is one digit of the offset, the last the lowest.
    Substitution solution;
    std::vector<std::pair<Expr, Expr>> strides;
    for (const Expr index : indices_) {
      if (const auto linear = linearIn(base, index); linear && !isConstant(linear->slope, 0)) {
        strides.emplace_back(index, linear->slope);
        base = linear->rest;
      }
    }
    Expr rest = position - base;
    for (const auto &[index, stride] : strides) {
      solution[index] = floorDivide(rest, stride);
      rest = modulo(rest, stride);
    }
    contents_[store.array] = {.position = position, .value = substitute(value, solution)};
  }

  void addLoop(const onf::Loop &loop, AccessTree &tree) {
    addReads(loop.begin, tree);
    addReads(loop.end, tree);
    const Expr begin = resolved(loop.begin);
    Repeat repeat{.index = freshVariable(loop.index.name()),
                  .trips = ceilDivide(resolved(loop.end) - begin, indexConstant(loop.step))};
    values_[loop.index] = begin + repeat.index * loop.step;
    indices_.push_back(repeat.index);
    add(loop.body, repeat.body);
    indices_.pop_back();
    for (auto &entry : contents_) {
      entry.second.value = substitute(entry.second.value, {{repeat.index, indexConstant(0)}});
    }
    if (!repeat.body.empty()) {
      tree.emplace_back(std::move(repeat));
    }
  }

  void addIf(const onf::If &statement, AccessTree &tree) {
    addReads(statement.condition, tree);
    Branch branch{.condition = resolved(statement.condition)};
    const bool isKnown = isDecidable(branch.condition);
    add(statement.then, isKnown ? branch.then : tree);
    add(statement.otherwise, isKnown ? branch.otherwise : tree);
    addBranch(std::move(branch), tree);
  }

  static void addBranch(Branch branch, AccessTree &tree) {
    if (isConstant(branch.condition)) {
      std::ranges::move(branch.condition.integer() != 0 ? branch.then : branch.otherwise, std::back_inserter(tree));
    } else if (!branch.then.empty() || !branch.otherwise.empty()) {
      tree.emplace_back(std::move(branch));
    }
  }

  const onf::Kernel &kernel_;
  const std::function<bool(const std::string &)> &isCounted_;
  Substitution values_;
  std::unordered_map<std::string, BufferContents> contents_;
  /// Of the loops around the current statement.
  std::vector<Expr> indices_;
};

} // namespace

Expr controlOf(const AccessNode &node) {
  return std::visit(Overloaded{[](const Access &access) { return access.count; },
                               [](const Repeat &loop) { return loop.trips; },
                               [](const Branch &branch) { return branch.condition; }},
                    node);
}

void forEachNode(const AccessTree &tree, const std::function<void(const AccessNode &)> &enter) {
  for (const AccessNode &node : tree) {
    enter(node);
    if (const auto *repeat = std::get_if<Repeat>(&node)) {
      forEachNode(repeat->body, enter);
    } else if (const auto *branch = std::get_if<Branch>(&node)) {
      forEachNode(branch->then, enter);
      forEachNode(branch->otherwise, enter);
    }
  }
}

AccessTree accessTreeOf(const onf::Kernel &kernel, const std::function<bool(const std::string &)> &isCounted) {
  AccessTreeBuilder builder(kernel, isCounted);
  AccessTree tree;
  builder.add(kernel.checks, tree);
  builder.add(kernel.body, tree);
  return tree;
}

} // namespace moa::analysis
