#include "compiler/onf/legible.h"

#include "compiler/onf/statements.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <array>
#include <unordered_set>

namespace moa::onf {
namespace {

class DistinctNamer {
public:
  explicit DistinctNamer(const Kernel &kernel) {
    for (const Parameter &parameter : kernel.signature.parameters) {
      inScope_.insert(parameter.name);
    }
    for (const Size &size : kernel.signature.sizes) {
      inScope_.insert(size.variable.name());
    }
    for (const Buffer &buffer : kernel.buffers) {
      inScope_.insert(buffer.name);
    }
  }

  /// `index` is that of the loop whose body `block` is.
  void rename(Block &block, Expr *index = nullptr) {
    Declared declared{.numbers = numbers_};
    if (index != nullptr) {
      declare(*index, declared);
    }
    for (Statement &statement : block) {
      changeOwnOperands(statement, [&](Expr value) { return substituteVariables(value, renamed_); });
      if (auto *let = std::get_if<Let>(&statement)) {
        declare(let->variable, declared);
      } else if (auto *assign = std::get_if<Assign>(&statement)) {
        assign->variable = substituteVariables(assign->variable, renamed_);
      }
      auto *loop = std::get_if<Loop>(&statement);
      for (Block *nested : blocksOf(statement)) {
        rename(*nested, loop != nullptr ? &loop->index : nullptr);
      }
    }
    for (const std::string &name : declared.names) {
      inScope_.erase(name);
    }
    numbers_ = std::move(declared.numbers);
  }

private:
  struct Declared {
    std::vector<std::string> names;
    std::unordered_map<std::string, int> numbers;
  };

  void declare(Expr &variable, Declared &declared) {
    std::string name = variable.name();
    while (!inScope_.insert(name).second) {
      name = fmt::format("{}_{}", variable.name(), ++numbers_[variable.name()] + 1);
    }
    declared.names.push_back(name);
    const Expr named = name == variable.name() ? variable : freshVariable(name, variable.type(), variable.lanes());
    renamed_[variable] = named;
    variable = named;
  }

  std::unordered_set<std::string> inScope_;
  std::unordered_map<std::string, int> numbers_;
  Substitution renamed_;
};

} // namespace

Kernel withDistinctNames(Kernel kernel) {
  DistinctNamer namer(kernel);
  namer.rename(kernel.checks);
  namer.rename(kernel.body);
  return kernel;
}

std::string formulaText(Expr value) {
  return toString(rewrite(value, [](Expr node) {
    if (node.op() != Op::Load || node.lanes() == 1) {
      return node;
    }
    return freshVariable(fmt::format("{}[{} +: {}]", node.name(), toString(node[0]), toString(node[1])), node.type(),
                         node.lanes());
  }));
}

std::string typeText(Expr value) {
  return fmt::format("{}{}", typeName(value.type()), value.lanes() == 1 ? "" : fmt::format("x{}", value.lanes()));
}

std::string_view statusText(Status status) {
  constexpr std::array<std::string_view, 7> texts{
      "ok", "bad_size", "requires_failed", "cache_full", "index_out_of_range", "division_by_zero", "no_memory"};
  return texts.at(static_cast<std::size_t>(status));
}

} // namespace moa::onf
