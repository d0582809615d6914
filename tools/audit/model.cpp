#include "tools/audit/model.h"

#include <algorithm>

namespace moa::audit {

std::vector<ScopeId> pathTo(const Function &function, ScopeId scope) {
  std::vector<ScopeId> path = {scope};
  while (path.back() != 0) {
    path.push_back(function.scopes[path.back()].parent);
  }
  std::ranges::reverse(path);
  return path;
}

bool encloses(const Function &function, ScopeId outer, ScopeId inner) {
  while (inner > outer) {
    inner = function.scopes[inner].parent;
  }
  return inner == outer;
}

std::optional<ScopeId> regionOf(const Function &function, ScopeId scope) {
  for (const ScopeId around : pathTo(function, scope)) {
    const ScopeKind kind = function.scopes[around].kind;
    if (kind == ScopeKind::Parallel || kind == ScopeKind::Kernels || kind == ScopeKind::Serial) {
      return around;
    }
  }
  return std::nullopt;
}

ScopeId directiveOf(const Function &function, ScopeId loop) {
  while (function.scopes[loop].isCollapsed) {
    loop = function.scopes[loop].parent;
  }
  return loop;
}

const Clause *findClause(const Scope &scope, ClauseKind kind, VariableId variable) {
  const auto found = std::ranges::find_if(
      scope.clauses, [&](const Clause &clause) { return clause.kind == kind && clause.variable == variable; });
  return found == scope.clauses.end() ? nullptr : &*found;
}

bool isPrivateTo(const Function &function, ScopeId loop, const Access &access) {
  const ScopeId directive = directiveOf(function, loop);
  if (encloses(function, directive, function.variables[access.variable].declaredIn)) {
    return true;
  }
  return std::ranges::any_of(pathTo(function, access.scope), [&](ScopeId around) {
    return around >= directive && findClause(function.scopes[around], ClauseKind::Private, access.variable) != nullptr;
  });
}

Facts factsInside(const Facts &outside, const Scope &scope) {
  if (scope.begin) {
    return outside.assuming(less(scope.begin, scope.end)).within(scope.index, scope.begin, scope.end);
  }
  return scope.condition ? outside.assuming(scope.condition) : outside;
}

Facts factsAt(const Function &function, ScopeId scope) {
  Facts facts;
  for (const Expr size : function.sizes) {
    facts = facts.assuming(lessEqual(indexConstant(0), size));
  }
  for (const ScopeId id : pathTo(function, scope)) {
    facts = factsInside(facts, function.scopes[id]);
  }
  return facts;
}

void chooseLevels(Function &function) {
  for (ScopeId id = 0; id < function.scopes.size(); ++id) {
    Scope &loop = function.scopes[id];
    if (!loop.onAnyLevel) {
      continue;
    }
    const ScopeId directive = directiveOf(function, id);
    loop.onGangs = true;
    loop.onLanes = true;
    for (ScopeId other = 0; other < function.scopes.size(); ++other) {
      const Scope &scope = function.scopes[other];
      if (directiveOf(function, other) != directive && (isParallelLoop(scope) || scope.onAnyLevel)) {
        loop.onGangs =
            loop.onGangs && !encloses(function, other, id) && !(scope.onGangs && encloses(function, id, other));
        loop.onLanes = loop.onLanes && !encloses(function, id, other);
      }
    }
    loop.onWorkers = !loop.onGangs && !loop.onLanes;
  }
}

} // namespace moa::audit
