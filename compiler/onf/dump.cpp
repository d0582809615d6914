#include "compiler/onf/dump.h"

#include "compiler/onf/dump_style.h"
#include "compiler/onf/legible.h"
#include "compiler/support/overloaded.h"

#include <fmt/core.h>

namespace moa::onf {
namespace {

std::string loopHeading(const Loop &loop) {
  return fmt::format("{}for {} <= {} < {}{}", loop.kind == LoopKind::Serial ? "" : "parallel ", formulaText(loop.begin),
                     loop.index.name(), formulaText(loop.end),
                     loop.step == 1 ? "" : fmt::format(" step {}", loop.step));
}

std::string storeText(const Store &store) {
  const int lanes = store.value.lanes();
  const std::string count = lanes == 1 ? "" : " +: " + formulaText(store.count ? store.count : indexConstant(lanes));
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

} // namespace

std::string dumpText(const std::vector<Kernel> &kernels, DumpStyle style) {
  const bool isLatex = style == DumpStyle::Latex;
  std::string text;
  for (const Kernel &kernel : kernels) {
    text += (text.empty() ? "" : "\n") + dumpText(kernel, style);
  }
  if (!isLatex) {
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

} // namespace moa::onf
