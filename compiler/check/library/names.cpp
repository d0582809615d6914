#include "compiler/check/library/library.h"
#include "compiler/syntax/cursor.h"

#include <array>

namespace moa::check {
namespace {

constexpr auto foreignNames = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"sum", "+red A"},
    {"prod", "*red A"},
    {"any", "or red A"},
    {"all", "and red A"},
    {"cumsum", "+scan A"},
    {"mean", "(+red v) / tau v"},
    {"dot", "A +.* B"},
    {"matmul", "A +.* B"},
    {"transpose", "tran A"},
    {"shape", "rho A"},
    {"len", "<0> psi rho A"},
    {"size", "tau A"},
    {"range", "iota n"},
    {"arange", "iota n"},
    {"ravel", "rav A"},
    {"flatten", "rav A"},
    {"concatenate", "A # B"},
    {"maximum", "max(A, B)"},
    {"minimum", "min(A, B)"},
    {"zeros", "<m, n> reshape 0"},
    {"ones", "<m, n> reshape 1"},
    {"rsqrt", "1 / sqrt(x)"},
    {"tan", "sin(x) / cos(x)"},
    {"sinh", "(exp(x) - exp(-x)) / 2"},
    {"cosh", "(exp(x) + exp(-x)) / 2"},
    {"atanh", "log((1 + x) / (1 - x)) / 2"},
    {"sign", "(x > 0) - (x < 0)"},
    {"erfc", "1 - erf(x)"},
    {"exp2", "pow(2, x)"},
    {"expm1", "exp(x) - 1"},
    {"log2", "log(x) / log(2)"},
    {"log10", "log(x) / log(10)"},
    {"log1p", "log(1 + x)"},
    {"float", "f32(x)"},
    {"int", "i32(x)"},
});

/// Each is a letter from a builtin that means something else, and has no short formula.
constexpr auto absentFunctions = std::to_array<std::string_view>(
    {"asin", "acos", "atan", "asinh", "acosh", "sinc", "lgamma", "tgamma", "i16", "u8", "u32", "u64"});

/// The builtins, the defs and the `values` that the name may be a slip for.
Notes adviceOnName(const std::string &name, const Span &where, const Module &module, std::vector<std::string> values) {
  append(values, module.namesOfDefs());
  append(values, syntax::builtinNames());
  values.insert(values.end(), {"inf", "nan", "true", "false"});
  if (const auto joined = syntax::adviceOnGreek(name);
      joined && contains(values, name.substr(firstCharacter(name).length))) {
    return {*joined};
  }
  Notes notes = suggestName(name, values);
  const std::string_view before = std::string_view(where.file->text()).substr(0, where.begin);
  if (before.ends_with("#") || before.ends_with("# ")) {
    notes.push_back(hint("{}", syntax::commentAdvice));
  }
  return notes;
}

Notes adviceOnFunction(const syntax::Function &function, const Module &module, const Library &library) {
  const std::string &name = function.name;
  const auto &kernels = module.file.kernels;
  const auto isNamed = [&](const syntax::Kernel &kernel) { return kernel.name.text == name; };
  if (const auto kernel = std::find_if(kernels.rbegin(), kernels.rend(), isNamed); kernel != kernels.rend()) {
    return {noteAt(kernel->name.where, "this is a kernel; only a def can be called")};
  }
  if (name == "ceil") {
    return {hint("write `-floor(-x)`"), hint("in an extent, round `a / b` up with `(a + b - 1) div b`")};
  }
  for (const auto &[foreign, formula] : foreignNames) {
    if (foreign == name) {
      return {hint("write `{}`", formula)};
    }
  }
  if (const auto spec = library.specThatDefines(name)) {
    return {hint("'{0}' defines it; add `use \"{0}\"`", *spec)};
  }
  if (const auto habit = syntax::adviceOnSpelling(name)) {
    return {*habit};
  }
  return contains(absentFunctions, name) ? Notes{hint("there is no such builtin")}
                                         : adviceOnName(name, function.where, module, {});
}

struct CallOfDef {
  const syntax::Def *callee = nullptr;
  Span where;
};

using CallGraph = std::unordered_map<const syntax::Def *, std::vector<CallOfDef>>;

/// Walks one def.
struct NameChecker {
  Library &library;
  const Module &module;
  std::vector<CallOfDef> &calls;
  std::vector<std::string> values;
  bool faulty = false;

  void walk(const syntax::Def &def) {
    std::set<std::string> distinct;
    for (const syntax::Identifier &parameter : def.parameters) {
      values.push_back(parameter.text);
      if (!distinct.insert(parameter.text).second) {
        faulty = true;
        library.report.error("duplicate-name", parameter.where,
                             fmt::format("there is already a parameter named '{}'", parameter.text));
      }
    }
    for (const syntax::Statement &statement : def.statements) {
      walk(statement.value);
      values.push_back(statement.target.text);
    }
    walk(def.result);
  }

  void walk(const syntax::Expression *expression) {
    if (expression == nullptr || library.report.full()) {
      faulty = true;
      return;
    }
    if (expression->kind == syntax::Expression::Kind::Name && !expression->bound &&
        !syntax::isBuiltinConstant(expression->name)) {
      faulty = true;
      library.report.add(unknownName(*expression, module, values, "a def sees only its arguments and other defs"));
    }
    if (expression->function != nullptr) {
      faulty |= !library.report.attempt([&] {
        library.checkArgumentCount(*expression->function, module, expression->operands.size());
        walk(*expression->function);
      });
    }
    append(values, mapped(expression->indices, &syntax::Identifier::text));
    for (const syntax::Expression *operand : expression->operands) {
      walk(operand);
    }
    values.resize(values.size() - expression->indices.size());
  }

  void walk(const syntax::Function &function) {
    if (function.kind == syntax::Function::Kind::Def) {
      calls.push_back({.callee = library.resolveDef(function, module).def, .where = function.where});
    }
    for (const syntax::Function *part : function.parts) {
      walk(*part);
    }
    if (function.ranks != nullptr) {
      walk(function.ranks);
    }
  }
};

/// A def, and how many of its calls have been followed.
using Step = std::pair<const syntax::Def *, std::size_t>;

void reportCycle(const std::vector<Step> &path, const syntax::Def &def, const CallGraph &calls, Library &library) {
  constexpr std::size_t mostShown = 6;
  Notes notes;
  for (auto step = std::ranges::find(path, &def, &Step::first); step + 1 != path.end() && notes.size() < mostShown;
       ++step) {
    const CallOfDef &call = calls.at(step->first)[step->second - 1];
    notes.push_back(noteAt(call.where, "'{}' calls '{}'", step->first->name.text, call.callee->name.text));
  }
  notes.push_back(hint("a def is expanded where it is called; repeat with `red`, `scan` or `each`"));
  library.faultyDefs.insert(&def);
  library.report.error("recursion", calls.at(path.back().first)[path.back().second - 1].where,
                       fmt::format("'{}' is recursive", def.name.text), std::move(notes));
}

/// A depth-first search with a stack of its own, as a chain of defs may be as long as the file.
void findRecursion(const std::vector<const syntax::Def *> &defs, const CallGraph &calls, Library &library) {
  std::vector<Step> path;
  std::unordered_map<const syntax::Def *, bool> isOnPath;
  const auto enter = [&](const syntax::Def *def) {
    if (const auto [state, isNew] = isOnPath.emplace(def, true); isNew) {
      path.emplace_back(def, 0);
    } else if (state->second) {
      reportCycle(path, *def, calls, library);
    }
  };
  for (const syntax::Def *root : defs) {
    enter(root);
    while (!path.empty()) {
      auto &[def, followed] = path.back();
      if (followed < calls.at(def).size() && !library.report.full()) {
        enter(calls.at(def)[followed++].callee);
      } else {
        isOnPath[def] = false;
        path.pop_back();
      }
    }
  }
}

using UnreadAssignments = std::unordered_map<std::string_view, const syntax::Statement *>;

void markRead(const syntax::Expression &expression, UnreadAssignments &unread) {
  syntax::forEachPart(expression, [&](const syntax::Expression &part) {
    unread.erase(part.name);
    for (const syntax::Function *function = part.function; function != nullptr;
         function = function->parts.empty() ? nullptr : function->parts[0]) {
      if (function->ranks != nullptr) {
        markRead(*function->ranks, unread);
      }
    }
  });
}

} // namespace

void Library::checkDefs() {
  std::vector<const syntax::Def *> defs;
  CallGraph calls;
  for (const Module &module : modules) {
    for (const syntax::Def &def : module.file.defs) {
      NameChecker checker{*this, module, calls[defs.emplace_back(&def)]};
      checker.walk(def);
      if (checker.faulty) {
        faultyDefs.insert(&def);
      }
    }
  }
  findRecursion(defs, calls, *this);
}

Diagnostic unknownName(const syntax::Expression &name, const Module &module, std::vector<std::string> values,
                       std::string_view otherwise) {
  const Notes notes = adviceOnName(name.name, name.where, module, std::move(values));
  return errorAt("unknown-name", name.where, fmt::format("unknown name '{}'", name.name),
                 notes.empty() ? Notes{hint("{}", otherwise)} : notes);
}

Definition Library::resolveDef(const syntax::Function &function, const Module &module) const {
  const std::vector<Definition> found = module.find(function.name);
  if (found.size() > 1) {
    throwError("ambiguous-def", function.where, fmt::format("two of the files in use define '{}'", function.name),
               {noteAt(found[0].def->name.where, "one is here"), noteAt(found[1].def->name.where, "another is here")});
  }
  if (!found.empty()) {
    return found.front();
  }
  if (module.incomplete) {
    throw AlreadyReported();
  }
  throwError("unknown-name", function.where, fmt::format("unknown function '{}'", function.name),
             adviceOnFunction(function, module, *this));
}

void Library::checkArgumentCount(const syntax::Function &function, const Module &module, std::size_t count) const {
  using Kind = syntax::Function::Kind;
  std::size_t fewest = function.kind == Kind::Reduce || function.kind == Kind::Scan ? 1 : 2;
  std::size_t most = fewest;
  Notes notes;
  if (function.kind == Kind::Omega) {
    checkArgumentCount(*function.parts[0], module, count);
    fewest = most = function.ranks->operands.size();
    notes.push_back(noteAt(function.ranks->where, "omega needs one rank for each argument"));
  } else if (function.kind == Kind::Def) {
    const syntax::Def &def = *resolveDef(function, module).def;
    if (def.result == nullptr) {
      throw AlreadyReported();
    }
    fewest = most = def.parameters.size();
    notes.push_back(noteAt(def.name.where, "it is defined here"));
  } else if (function.kind == Kind::Builtin) {
    fewest = syntax::infoOf(function.builtin).fewestArguments;
    most = syntax::infoOf(function.builtin).mostArguments;
    if (count == 1 && (function.builtin == syntax::Builtin::Max || function.builtin == syntax::Builtin::Min)) {
      notes.push_back(hint("along the first axis, write `{} red A`", textOf(function.where)));
    }
  }
  if (count < fewest || count > most) {
    throwError("argument-count", function.where,
               fmt::format("'{}' takes {}{}, but is given {}", textOf(function.where),
                           fewest < most ? fmt::format("{} or ", fewest) : "", counted(most, "argument", "arguments"),
                           count),
               std::move(notes));
  }
}

void warnOfLostUpdates(const syntax::Kernel &kernel, Report &report) {
  UnreadAssignments unread;
  for (const syntax::Statement &statement : kernel.statements) {
    markRead(*statement.value, unread);
    unread[statement.target.text] = &statement;
  }
  for (const syntax::Parameter &parameter : kernel.parameters) {
    const std::string &name = parameter.name.text;
    if (const auto found = unread.find(name); found != unread.end() && !parameter.inout && !parameter.isResult) {
      report.add(warningAt("lost-update", found->second->target.where,
                           fmt::format("this value of '{}' is never read, and the caller does not see it", name),
                           {noteAt(parameter.where, "to update it in place, declare it as `inout {}`", name)}));
    }
  }
}

} // namespace moa::check
