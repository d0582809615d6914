#include "compiler/onf/dump.h"
#include "compiler/onf/legible.h"
#include "compiler/support/overloaded.h"

#include <nlohmann/json.hpp>

namespace moa::onf {
namespace {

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
                {"count", formulaJson(store.count ? store.count : indexConstant(store.value.lanes()))},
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
  DumpJson statements = DumpJson::array();
  for (const Statement &statement : block) {
    statements.push_back(std::visit(describe, statement));
  }
  return statements;
}

} // namespace

nlohmann::ordered_json dumpJson(const Kernel &kernel) {
  const Kernel named = withDistinctNames(kernel);
  DumpJson buffers = DumpJson::array();
  for (const Buffer &buffer : named.buffers) {
    buffers.push_back({{"name", buffer.name},
                       {"type", typeName(buffer.type)},
                       {"elements", formulaJson(buffer.elements)},
                       {"home", buffer.home == Home::Shared ? "shared" : "task"}});
  }
  return {{"name", named.signature.name},
          {"notes", named.notes},
          {"buffers", buffers},
          {"team_size", formulaJson(named.teamSize)},
          {"checks", blockJson(named.checks)},
          {"body", blockJson(named.body)}};
}

} // namespace moa::onf
