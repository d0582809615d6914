#include "tools/audit/findings.h"
#include "tools/audit/independence.h"
#include "tools/audit/samples.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

namespace moa::audit {
namespace {

using AccessList = std::vector<const Access *>;

std::string teamOf(const Scope &loop) {
  if (loop.onGangs) {
    return loop.onLanes ? "lanes" : "gangs";
  }
  return loop.onWorkers ? "workers" : "lanes";
}

/// The accesses inside `scope` to each variable that is written there.
std::map<VariableId, AccessList> writtenIn(const Function &function, ScopeId scope) {
  std::map<VariableId, AccessList> uses;
  for (const Access &access : function.accesses) {
    if (encloses(function, scope, access.scope) && !isPrivateTo(function, scope, access)) {
      uses[access.variable].push_back(&access);
    }
  }
  std::erase_if(uses, [](const auto &entry) { return std::ranges::none_of(entry.second, &Access::writes); });
  return uses;
}

bool hasClauseAround(const Function &function, ScopeId scope, ClauseKind kind, VariableId variable) {
  return std::ranges::any_of(pathTo(function, scope),
                             [&](ScopeId id) { return findClause(function.scopes[id], kind, variable) != nullptr; });
}

/// Whether each gang has a copy of its own. A parallel construct gives it one of any scalar in no data clause.
bool isGangPrivate(const Function &function, ScopeId region, const Access &access) {
  return isPrivateTo(function, region, access) ||
         (!access.offset && function.scopes[region].kind == ScopeKind::Parallel &&
          !hasClauseAround(function, region, ClauseKind::Data, access.variable));
}

/// Whether the value that `last` leaves behind is used after `loop`.
bool isReadAfter(const Function &function, ScopeId loop, const Access *last) {
  const auto next = std::find_if(function.accesses.begin() + (last - function.accesses.data()), function.accesses.end(),
                                 [&](const Access &access) {
                                   return access.variable == last->variable && !encloses(function, loop, access.scope);
                                 });
  return next != function.accesses.end() && next->reads;
}

class LoopCheck {
public:
  LoopCheck(const Function &function, const ScopeFacts &known, ScopeId loop, ScopeId region)
      : function_(function), known_(known), id_(loop), loop_(function.scopes[loop]), region_(region) {}

  [[nodiscard]] std::optional<Finding> check(const AccessList &uses) const {
    const Access &write = **std::ranges::find_if(uses, &Access::writes);
    if (const Clause *reduction = reductionOf(write.variable)) {
      return checkOperator(*reduction, uses);
    }
    if (std::ranges::all_of(uses, &Access::isAtomic)) {
      return std::nullopt;
    }
    const bool isSafe = !loop_.onLanes && !loop_.onWorkers && isGangPrivate(function_, region_, write);
    if (!write.offset) {
      return checkScalar(uses, write, isSafe);
    }
    return isSafe ? std::nullopt : checkArray(uses);
  }

private:
  [[nodiscard]] Finding finding(FindingKind kind, const Access &access, std::string message) const {
    return {kind, access.place, function_.variables[access.variable].name, std::move(message)};
  }

  [[nodiscard]] const Clause *reductionOf(VariableId variable) const {
    const Clause *own = findClause(function_.scopes[directiveOf(function_, id_)], ClauseKind::Reduction, variable);
    return own != nullptr || !loop_.onGangs ? own
                                            : findClause(function_.scopes[region_], ClauseKind::Reduction, variable);
  }

  [[nodiscard]] std::optional<Finding> checkOperator(const Clause &reduction, const AccessList &uses) const {
    for (const Access *use : uses) {
      if (!use->update.empty() && use->update != reduction.spelling &&
          use->update + use->update != reduction.spelling) {
        return finding(FindingKind::MissingReduction, *use,
                       fmt::format("`{}` is updated with {}, but the loop at line {} reduces it with {}", use->text,
                                   use->update, loop_.place.line, reduction.spelling));
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Finding> checkScalar(const AccessList &uses, const Access &write, bool isSafe) const {
    if (uses.front()->reads || isReadAfter(function_, id_, uses.back())) {
      return finding(FindingKind::MissingReduction, write,
                     fmt::format("`{0}` collects a value across the {1} of the loop at line {2}, which needs "
                                 "reduction({3}:{0})",
                                 write.text, teamOf(loop_), loop_.place.line,
                                 write.update.empty() ? "operator" : write.update));
    }
    if (isSafe) {
      return std::nullopt;
    }
    return finding(FindingKind::MissingPrivate, write,
                   fmt::format("the {1} of the loop at line {2} share `{0}` and each writes it; the loop needs "
                               "private({0})",
                               write.text, teamOf(loop_), loop_.place.line));
  }

  /// The counters outside the loop and the offset: what two samples have in common if they collide.
  [[nodiscard]] std::vector<std::int64_t> collisionKey(const Sample &sample) const {
    std::vector<std::int64_t> key = {sample.offset};
    for (const ScopeId outer : pathTo(function_, loop_.parent)) {
      if (const Expr index = function_.scopes[outer].index; index && sample.counters.contains(index)) {
        key.push_back(sample.counters.at(index));
      }
    }
    return key;
  }

  /// Two iterations that reach one element, in words.
  [[nodiscard]] std::optional<std::string> collision(const Access &write, const Access &other) const {
    if (write.offset == other.offset && !variesInLoop(write.offset) && !isGuarded(write)) {
      return "every iteration reaches the same element";
    }
    for (const std::int64_t size : sampleSizes) {
      std::map<std::vector<std::int64_t>, std::set<std::int64_t>> writers;
      for (const Sample &sample : samplesOf(function_, write, size)) {
        writers[collisionKey(sample)].insert(sample.counters.at(loop_.index));
      }
      for (const Sample &sample : samplesOf(function_, other, size)) {
        const std::int64_t counter = sample.counters.at(loop_.index);
        for (const std::int64_t writer : writers[collisionKey(sample)]) {
          if (writer != counter) {
            return fmt::format("with all sizes {0}, {1} = {2} and {1} = {3} both reach element {4}", size,
                               loop_.index.name(), writer, counter, sample.offset);
          }
        }
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] bool variesInLoop(Expr formula) const {
    return std::any_of(function_.scopes.begin() + static_cast<std::ptrdiff_t>(id_), function_.scopes.end(),
                       [&](const Scope &scope) { return scope.index && formula.uses(scope.index); });
  }

  [[nodiscard]] bool isGuarded(const Access &access) const {
    return std::ranges::any_of(pathTo(function_, access.scope),
                               [&](ScopeId id) { return id > id_ && function_.scopes[id].condition; });
  }

  [[nodiscard]] Finding raceOn(const Access &write, const Access &other, const AccessList &uses,
                               const std::string &instance) const {
    const Variable &array = function_.variables[write.variable];
    const bool isScratch = array.hasKnownSize && !uses.front()->reads && !write.offset.uses(loop_.index);
    std::string message = fmt::format("two {} of the loop at line {} can ", teamOf(loop_), loop_.place.line);
    message += &write == &other ? fmt::format("both write `{}`", write.text)
                                : fmt::format("write `{}` and {} `{}` (line {})", write.text,
                                              other.writes ? "write" : "read", other.text, other.place.line);
    message += ": " + instance;
    if (isScratch) {
      message += fmt::format("; the loop needs private({})", array.name);
    }
    return finding(isScratch ? FindingKind::MissingPrivate : FindingKind::Race, write, message);
  }

  [[nodiscard]] std::optional<Finding> checkArray(const AccessList &uses) const {
    std::optional<Finding> undecided;
    for (const Access *write : uses) {
      for (const Access *other : uses) {
        if (!write->writes || (other->writes && other < write) || (write->isAtomic && other->isAtomic) ||
            !other->offset || provedIndependent(function_, known_, id_, *write, *other)) {
          continue;
        }
        if (const std::optional<std::string> instance = collision(*write, *other)) {
          return raceOn(*write, *other, uses, *instance);
        }
        if (!undecided) {
          undecided =
              finding(FindingKind::Undecided, *write,
                      fmt::format("cannot tell whether two {} of the loop at line {} reach one element by `{}`{}",
                                  teamOf(loop_), loop_.place.line, write->text,
                                  write == other ? "" : " and `" + other->text + "`"));
        }
      }
    }
    return undecided;
  }

  const Function &function_;
  const ScopeFacts &known_;
  ScopeId id_;
  const Scope &loop_;
  ScopeId region_;
};

/// The outermost gang loop around `access`.
std::optional<ScopeId> gangLoopOf(const Function &function, const Access &access) {
  const std::vector<ScopeId> path = pathTo(function, access.scope);
  const auto found = std::ranges::find_if(path, [&](ScopeId id) { return function.scopes[id].onGangs; });
  return found == path.end() ? std::nullopt : std::optional(*found);
}

bool isRepeatedIn(const Function &function, ScopeId region, ScopeId loop) {
  return std::ranges::any_of(pathTo(function, function.scopes[loop].parent),
                             [&](ScopeId id) { return id > region && function.scopes[id].kind == ScopeKind::Loop; });
}

/// Gangs never wait for each other inside a parallel construct, and all of them run what is outside its gang loops.
std::optional<Finding> checkBetweenGangLoops(const Function &function, ScopeId region, const AccessList &uses) {
  const Access &write = **std::ranges::find_if(uses, &Access::writes);
  const std::string &name = function.variables[write.variable].name;
  if (isGangPrivate(function, region, write) || std::ranges::all_of(uses, &Access::isAtomic) ||
      hasClauseAround(function, write.scope, ClauseKind::Reduction, write.variable)) {
    return std::nullopt;
  }
  for (const Access *use : uses) {
    if (use->writes && !gangLoopOf(function, *use)) {
      return Finding{FindingKind::Race, use->place, name,
                     fmt::format("every gang writes `{}`, because it is outside the gang loops", use->text)};
    }
  }
  const std::optional<ScopeId> loop = gangLoopOf(function, write);
  const bool isElsewhere =
      std::ranges::any_of(uses, [&](const Access *use) { return gangLoopOf(function, *use) != loop; });
  if (isElsewhere || (loop && isRepeatedIn(function, region, *loop))) {
    return Finding{FindingKind::Undecided, write.place, name,
                   fmt::format("gangs do not wait for each other after the loop that writes `{}`, and this construct "
                               "uses `{}` again",
                               write.text, name)};
  }
  return std::nullopt;
}

bool runsAtMostOnce(const ScopeFacts &known, const Scope &scope) {
  return scope.begin && known.at(scope.parent).proves(lessEqual(scope.end, scope.begin + scope.step));
}

bool runsSeveralGangs(const Function &function, ScopeId region) {
  for (ScopeId id = region; id < function.scopes.size(); ++id) {
    if (function.scopes[id].onGangs && encloses(function, region, id)) {
      return !function.scopes[region].hasOneGang;
    }
  }
  return false;
}

} // namespace

std::vector<Finding> findRaces(const Function &function) {
  const ScopeFacts known(function);
  std::vector<Finding> findings;
  std::set<std::tuple<unsigned, unsigned, FindingKind>> reported;
  for (ScopeId id = 0; id < function.scopes.size(); ++id) {
    const Scope &scope = function.scopes[id];
    const std::optional<ScopeId> region = regionOf(function, id);
    const bool isRegion = scope.kind == ScopeKind::Parallel && runsSeveralGangs(function, id);
    const bool isTeam =
        scope.onLanes || scope.onWorkers || (scope.onGangs && region && runsSeveralGangs(function, *region));
    if (!region || (!isRegion && !isTeam) || runsAtMostOnce(known, scope)) {
      continue;
    }
    for (const auto &[variable, uses] : writtenIn(function, id)) {
      const std::optional<Finding> finding =
          isRegion ? checkBetweenGangLoops(function, id, uses) : LoopCheck(function, known, id, *region).check(uses);
      if (finding && reported.emplace(finding->place.line, finding->place.column, finding->kind).second) {
        findings.push_back(*finding);
      }
    }
  }
  for (const Gap &gap : function.gaps) {
    findings.push_back({.kind = FindingKind::Undecided, .place = gap.place, .message = gap.reason});
  }
  return findings;
}

} // namespace moa::audit
