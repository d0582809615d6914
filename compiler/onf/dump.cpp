#include "compiler/onf/dump.h"

#include "compiler/onf/statements.h"
#include "compiler/support/overloaded.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <unordered_set>

namespace moa::onf {
namespace {

struct DistinctNamer {
  std::unordered_set<std::string> inScope;
  /// How often each name has been numbered in the blocks around.
  std::unordered_map<std::string, int> numbers;
  Substitution renamed;

  /// `index` is that of the loop whose body `block` is.
  void rename(Block &block, Expr *index = nullptr) {
    auto outerNumbers = numbers;
    std::vector<std::string> declared;
    if (index != nullptr) {
      declared.push_back(declare(*index));
    }
    for (Statement &statement : block) {
      changeOwnOperands(statement, [&](Expr value) { return substituteVariables(value, renamed); });
      if (auto *let = std::get_if<Let>(&statement)) {
        declared.push_back(declare(let->variable));
      } else if (auto *assign = std::get_if<Assign>(&statement)) {
        assign->variable = substituteVariables(assign->variable, renamed);
      }
      auto *loop = std::get_if<Loop>(&statement);
      for (Block *nested : blocksOf(statement)) {
        rename(*nested, loop != nullptr ? &loop->index : nullptr);
      }
    }
    std::ranges::for_each(declared, [this](const std::string &name) { inScope.erase(name); });
    numbers = std::move(outerNumbers);
  }

  std::string declare(Expr &variable) {
    std::string name = variable.name();
    while (!inScope.insert(name).second) {
      name = fmt::format("{}_{}", variable.name(), ++numbers[variable.name()] + 1);
    }
    const Expr named = name == variable.name() ? variable : freshVariable(name, variable.type(), variable.lanes());
    renamed[variable] = named;
    variable = named;
    return name;
  }
};

/// The kernel with its variables numbered where one would hide another name.
Kernel withDistinctNames(Kernel kernel) {
  DistinctNamer namer{namesIn(kernel)};
  namer.rename(kernel.checks);
  namer.rename(kernel.body);
  return kernel;
}

/// `toString`, but with a vector load as its offset and its count of elements: `K[l*dk + j +: 16]`.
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

std::string loopHeading(const Loop &loop) {
  return fmt::format("{}for {} <= {} < {}{}", loop.kind == LoopKind::Serial ? "" : "parallel ", formulaText(loop.begin),
                     loop.index.name(), formulaText(loop.end),
                     loop.step == 1 ? "" : fmt::format(" step {}", loop.step));
}

Expr countOf(const Store &store) { return store.count ? store.count : indexConstant(store.value.lanes()); }

std::string storeText(const Store &store) {
  const std::string count = store.value.lanes() == 1 ? "" : " +: " + formulaText(countOf(store));
  return fmt::format("{}[{}{}] = {}", store.array, formulaText(store.offset), count, formulaText(store.value));
}

void addLines(const Block &block, int depth, std::vector<DumpLine> &lines) {
  const auto add = [&](std::string code) { lines.push_back({depth, std::move(code)}); };
  const Overloaded addStatement{
      [&](const Let &let) {
        const std::string type = let.variable.lanes() == 1 ? "" : ": " + typeText(let.variable);
        add(fmt::format("{} {}{} = {}", let.isMutable ? "var" : "let", let.variable.name(), type,
                        formulaText(let.value)));
      },
      [&](const Assign &assign) { add(fmt::format("{} = {}", assign.variable.name(), formulaText(assign.value))); },
      [&](const Store &store) { add(storeText(store)); },
      [&](const Prefetch &hint) { add(fmt::format("prefetch {}[{}]", hint.array, formulaText(hint.offset))); },
      [&](const Loop &loop) {
        lines.push_back({depth, loopHeading(loop), loop.role});
        addLines(loop.body, depth + 1, lines);
      },
      [&](const If &choice) {
        add("if " + formulaText(choice.condition));
        addLines(choice.then, depth + 1, lines);
        if (!choice.otherwise.empty()) {
          add("else");
          addLines(choice.otherwise, depth + 1, lines);
        }
      },
      [&](const Fail &fail) { add(fmt::format("fail {}", statusText(fail.status))); },
      [&](const Comment &comment) { lines.push_back({depth, "", comment.text}); }};
  for (const Statement &statement : block) {
    std::visit(addStatement, statement);
  }
}

using DumpJson = nlohmann::ordered_json;

DumpJson formulaJson(Expr value) { return value ? DumpJson(formulaText(value)) : DumpJson(); }

DumpJson blockJson(const Block &block) {
  const Overloaded describe{
      [](const Let &let) -> DumpJson {
        return {{"kind", "let"},
                {"name", let.variable.name()},
                {"type", typeText(let.variable)},
                {"mutable", let.isMutable},
                {"value", formulaJson(let.value)}};
      },
      [](const Assign &assign) -> DumpJson {
        return {{"kind", "assign"}, {"name", assign.variable.name()}, {"value", formulaJson(assign.value)}};
      },
      [](const Store &store) -> DumpJson {
        return {{"kind", "store"},
                {"array", store.array},
                {"offset", formulaJson(store.offset)},
                {"count", formulaJson(countOf(store))},
                {"value", formulaJson(store.value)}};
      },
      [](const Prefetch &prefetch) -> DumpJson {
        return {{"kind", "prefetch"}, {"array", prefetch.array}, {"offset", formulaJson(prefetch.offset)}};
      },
      [](const Loop &loop) -> DumpJson {
        return {{"kind", "loop"},
                {"index", loop.index.name()},
                {"begin", formulaJson(loop.begin)},
                {"end", formulaJson(loop.end)},
                {"step", loop.step},
                {"parallel", loop.kind != LoopKind::Serial},
                {"role", loop.role},
                {"body", blockJson(loop.body)}};
      },
      [](const If &choice) -> DumpJson {
        return {{"kind", "if"},
                {"condition", formulaJson(choice.condition)},
                {"then", blockJson(choice.then)},
                {"else", blockJson(choice.otherwise)}};
      },
      [](const Fail &fail) -> DumpJson { return {{"kind", "fail"}, {"status", statusText(fail.status)}}; },
      [](const Comment &comment) -> DumpJson { return {{"kind", "comment"}, {"text", comment.text}}; }};
  return mapped(block, [&](const Statement &statement) { return std::visit(describe, statement); });
}

} // namespace

std::string dumpText(const std::vector<Kernel> &kernels, DumpStyle style) {
  std::string text;
  for (const Kernel &kernel : kernels) {
    text += (text.empty() ? "" : "\n") + dumpText(kernel, style);
  }
  if (style != DumpStyle::Latex) {
    return text;
  }
  return fmt::format("\\documentclass{{article}}\n\\usepackage{{amsmath}}\n\\begin{{document}}\n{}\\end{{document}}\n",
                     text);
}

std::string dumpText(const Kernel &kernel, DumpStyle style) {
  const Kernel named = withDistinctNames(kernel);
  std::vector<DumpLine> lines{{0, "kernel " + named.signature.name}};
  for (const std::string &note : named.notes) {
    lines.push_back({1, "", note});
  }
  for (const Buffer &buffer : named.buffers) {
    lines.push_back({1,
                     fmt::format("buffer {}: {}[{}]", buffer.name, typeName(buffer.type), formulaText(buffer.elements)),
                     buffer.home == Home::Shared ? "shared" : "one for each task"});
  }
  if (named.teamSize) {
    lines.push_back({1, "team " + formulaText(named.teamSize), "the most threads that are worth waking"});
  }
  addLines(named.checks, 1, lines);
  addLines(named.body, 1, lines);
  return typeset(lines, style);
}

std::string dumpText(const Block &block, DumpStyle style) {
  std::vector<DumpLine> lines;
  addLines(withDistinctNames({.body = block}).body, 0, lines);
  return typeset(lines, style);
}

nlohmann::ordered_json dumpJson(const Kernel &kernel) {
  const Kernel named = withDistinctNames(kernel);
  const auto describe = [](const Buffer &buffer) -> DumpJson {
    return {{"name", buffer.name},
            {"type", typeName(buffer.type)},
            {"elements", formulaJson(buffer.elements)},
            {"home", buffer.home == Home::Shared ? "shared" : "task"}};
  };
  return {{"name", named.signature.name},
          {"notes", named.notes},
          {"buffers", mapped(named.buffers, describe)},
          {"team_size", formulaJson(named.teamSize)},
          {"checks", blockJson(named.checks)},
          {"body", blockJson(named.body)}};
}

} // namespace moa::onf
