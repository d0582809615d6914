#include "tools/audit/findings.h"
#include "tools/audit/samples.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace moa::audit {
namespace {

/// The data clauses in force at `access`, outermost first.
std::vector<const Clause *> clausesCovering(const Function &function, const Access &access) {
  std::vector<const Clause *> covering;
  for (const ScopeId id : pathTo(function, access.scope)) {
    for (const Clause &clause : function.scopes[id].clauses) {
      if (clause.variable == access.variable && clause.kind == ClauseKind::Data) {
        covering.push_back(&clause);
      }
    }
  }
  return covering;
}

bool needsNoClause(const Function &function, const Access &access) {
  return function.variables[access.variable].hasKnownSize ||
         std::ranges::any_of(pathTo(function, access.scope), [&](ScopeId id) {
           const Scope &scope = function.scopes[id];
           return scope.defaultsToPresent || findClause(scope, ClauseKind::Reduction, access.variable) != nullptr;
         });
}

bool meetsPreconditions(const Function &function, const Access &access, std::int64_t size) {
  return std::ranges::all_of(pathTo(function, access.scope), [&](ScopeId id) {
    const Scope &scope = function.scopes[id];
    return scope.kind != ScopeKind::Precondition || evaluate(function, scope.condition, size) != 0;
  });
}

/// An element that `access` reaches outside the section of every clause, in words.
std::optional<std::string> elementOutside(const Function &function, const Access &access,
                                          const std::vector<const Clause *> &clauses) {
  const std::int64_t size = sampleSizes.front();
  if (!meetsPreconditions(function, access, size)) {
    return std::nullopt;
  }
  for (const Sample &sample : samplesOf(function, access, size)) {
    const auto excludes = [&](const Clause *clause) {
      const auto begin = clause->begin ? evaluate(function, clause->begin, size, sample.counters) : std::nullopt;
      const auto end = clause->end ? evaluate(function, clause->end, size, sample.counters) : std::nullopt;
      return begin && end && (sample.offset < *begin || sample.offset >= *end);
    };
    if (std::ranges::all_of(clauses, excludes)) {
      return fmt::format("with all sizes {}, `{}` reaches element {}, which is outside the section in {}(...)", size,
                         access.text, sample.offset, clauses.front()->spelling);
    }
  }
  return std::nullopt;
}

bool anyClause(const Function &function, VariableId variable, bool Clause::*moves) {
  return std::ranges::any_of(function.scopes, [&](const Scope &scope) {
    return std::ranges::any_of(scope.clauses, [&](const Clause &clause) {
      const bool isData = clause.kind == ClauseKind::Data || clause.kind == ClauseKind::Transfer;
      return isData && clause.variable == variable && clause.*moves;
    });
  });
}

template <typename Test> bool anyOnDevice(const Function &function, VariableId variable, const Test &test) {
  return std::ranges::any_of(function.accesses, [&](const Access &access) {
    return access.variable == variable && test(access) && regionOf(function, access.scope);
  });
}

std::optional<Finding> checkCoverage(const Function &function, const Access &access) {
  const std::string &name = function.variables[access.variable].name;
  const auto missing = [&](std::string message) {
    return Finding{FindingKind::MissingData, access.place, name, std::move(message)};
  };
  const std::vector<const Clause *> clauses = clausesCovering(function, access);
  if (clauses.empty()) {
    return needsNoClause(function, access) ? std::nullopt
                                           : std::optional(missing(fmt::format("no data clause covers `{}`", name)));
  }
  if (const std::optional<std::string> outside = elementOutside(function, access, clauses)) {
    return missing(*outside);
  }
  const std::string &clause = clauses.front()->spelling;
  if (access.reads && !anyClause(function, access.variable, &Clause::fillsDevice) && function.gaps.empty() &&
      !anyOnDevice(function, access.variable, [](const Access &other) { return !other.reads; })) {
    return missing(fmt::format("`{}` is read on the device, but {}(...) puts no values there", name, clause));
  }
  // What `enter data` puts on the device stays there for other functions.
  const bool stays = findClause(function.scopes.front(), ClauseKind::Data, access.variable) != nullptr;
  if (!access.writes || stays || anyClause(function, access.variable, &Clause::updatesHost) || !function.gaps.empty()) {
    return std::nullopt;
  }
  Finding lost =
      missing(fmt::format("`{}` is written on the device, but {}(...) does not bring it back", name, clause));
  if (!anyOnDevice(function, access.variable, [](const Access &other) { return !other.writes; })) {
    return lost;
  }
  // What the device reads again may be scratch.
  lost.kind = FindingKind::Undecided;
  return clauses.front()->fillsDevice ? std::optional(lost) : std::nullopt;
}

} // namespace

std::vector<Finding> findUncovered(const Function &function) {
  std::vector<Finding> findings;
  std::set<VariableId> reported;
  for (const Access &access : function.accesses) {
    const std::optional<ScopeId> region = regionOf(function, access.scope);
    if (!region || !access.offset || isPrivateTo(function, *region, access) || reported.contains(access.variable)) {
      continue;
    }
    if (std::optional<Finding> finding = checkCoverage(function, access)) {
      findings.push_back(std::move(*finding));
      reported.insert(access.variable);
    }
  }
  return findings;
}

} // namespace moa::audit
