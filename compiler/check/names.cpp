#include "compiler/check/names.h"

#include "compiler/support/error.h"
#include "compiler/support/text.h"
#include "compiler/syntax/habits.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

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
    {"ceil", "-floor(-x)"},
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

std::vector<Note> adviceOnName(const std::string &name, const Span &where, const std::vector<std::string> &candidates) {
  if (const auto joined = syntax::splitGreekOperator(name);
      joined && std::ranges::find(candidates, joined->operand) != candidates.end()) {
    return {joined->advice};
  }
  std::vector<Note> notes = suggestName(name, candidates);
  const std::string_view before = std::string_view(where.file->text()).substr(0, where.begin);
  if (before.ends_with("#") || before.ends_with("# ")) {
    notes.push_back({.message = std::string(syntax::commentAdvice)});
  }
  return notes;
}

struct CallOfDef {
  const syntax::Def *callee = nullptr;
  Span where;
};

/// Walks one def.
class NameChecker {
public:
  NameChecker(const syntax::Def &def, const Module &module, Report &report) : module_(&module), report_(&report) {
    std::set<std::string> distinct;
    for (const syntax::Identifier &parameter : def.parameters) {
      values_.push_back(parameter.text);
      if (!distinct.insert(parameter.text).second) {
        faulty_ = true;
        report.error("duplicate-name", parameter.where,
                     fmt::format("there is already a parameter named '{}'", parameter.text));
      }
    }
    for (const syntax::Statement &statement : def.statements) {
      walk(statement.value);
      values_.push_back(statement.target.text);
    }
    walk(def.result);
  }

  [[nodiscard]] bool faulty() const { return faulty_; }
  [[nodiscard]] const std::vector<CallOfDef> &calls() const { return calls_; }

private:
  void walk(const syntax::Expression *expression) {
    if (expression == nullptr || report_->full()) {
      faulty_ = true;
      return;
    }
    if (expression->kind == syntax::Expression::Kind::Name && !expression->bound &&
        !syntax::isBuiltinConstant(expression->name)) {
      Diagnostic unknown = unknownName(expression->name, expression->where, *module_, values_);
      if (unknown.notes.empty()) {
        unknown.notes.push_back({.message = "a def sees only its arguments and other defs"});
      }
      faulty_ = true;
      report_->add(std::move(unknown));
    }
    if (expression->function != nullptr) {
      walkCall(*expression);
    }
    for (const syntax::Identifier &index : expression->indices) {
      values_.push_back(index.text);
    }
    for (const syntax::Expression *operand : expression->operands) {
      walk(operand);
    }
    values_.resize(values_.size() - expression->indices.size());
  }

  void walkCall(const syntax::Expression &call) {
    try {
      checkArgumentCount(*call.function, *module_, call.operands.size());
      walk(*call.function);
    } catch (const UserError &error) {
      faulty_ = true;
      report_->add(error.diagnostic());
    } catch (const AlreadyReported &) {
      faulty_ = true;
    }
  }

  void walk(const syntax::Function &function) {
    if (function.kind == syntax::Function::Kind::Def) {
      calls_.push_back({.callee = resolveDef(function, *module_).def, .where = function.where});
    }
    for (const syntax::Function *part : {function.first, function.second}) {
      if (part != nullptr) {
        walk(*part);
      }
    }
    if (function.ranks != nullptr) {
      walk(function.ranks);
    }
  }

  const Module *module_;
  Report *report_;
  std::vector<std::string> values_;
  std::vector<CallOfDef> calls_;
  bool faulty_ = false;
};

using CallGraph = std::unordered_map<const syntax::Def *, std::vector<CallOfDef>>;

/// A depth-first search with a stack of its own, as a chain of defs may be as long as the file.
class RecursionFinder {
public:
  RecursionFinder(const CallGraph &calls, std::set<const syntax::Def *> &faulty, Report &report)
      : calls_(&calls), faulty_(&faulty), report_(&report) {}

  void search(const syntax::Def &root) {
    enter(root);
    while (!path_.empty()) {
      auto &[def, followed] = path_.back();
      if (followed < calls_->at(def).size() && !report_->full()) {
        enter(*calls_->at(def)[followed++].callee);
      } else {
        onPath_[def] = false;
        path_.pop_back();
      }
    }
  }

private:
  void enter(const syntax::Def &def) {
    const auto [state, isNew] = onPath_.emplace(&def, true);
    if (isNew) {
      path_.emplace_back(&def, 0);
    } else if (state->second) {
      reportCycle(def);
    }
  }

  void reportCycle(const syntax::Def &def) {
    constexpr std::size_t mostShown = 6;
    std::vector<Note> notes;
    for (auto step = std::ranges::find(path_, &def, &Step::first); step + 1 != path_.end() && notes.size() < mostShown;
         ++step) {
      const CallOfDef &call = calls_->at(step->first)[step->second - 1];
      notes.push_back({.where = call.where,
                       .message = fmt::format("'{}' calls '{}'", step->first->name.text, call.callee->name.text)});
    }
    notes.push_back({.message = "a def is expanded where it is called; repeat with `red`, `scan` or `each`"});
    faulty_->insert(&def);
    report_->error("recursion", calls_->at(path_.back().first)[path_.back().second - 1].where,
                   fmt::format("'{}' is recursive", def.name.text), std::move(notes));
  }

  /// A def, and how many of its calls have been followed.
  using Step = std::pair<const syntax::Def *, std::size_t>;

  const CallGraph *calls_;
  std::set<const syntax::Def *> *faulty_;
  Report *report_;
  std::vector<Step> path_;
  std::unordered_map<const syntax::Def *, bool> onPath_;
};

} // namespace

std::set<const syntax::Def *> checkDefs(const Program &program, Report &report) {
  std::set<const syntax::Def *> faulty;
  CallGraph calls;
  for (const Module &module : program.modules) {
    for (const syntax::Def &def : module.file->defs) {
      const NameChecker checker(def, module, report);
      calls.emplace(&def, checker.calls());
      if (checker.faulty()) {
        faulty.insert(&def);
      }
    }
  }
  RecursionFinder finder(calls, faulty, report);
  for (const Module &module : program.modules) {
    for (const syntax::Def &def : module.file->defs) {
      finder.search(def);
    }
  }
  return faulty;
}

Diagnostic unknownName(const std::string &name, const Span &where, const Module &module,
                       std::vector<std::string> values) {
  const std::vector<std::string> defs = module.namesOfDefs();
  values.insert(values.end(), defs.begin(), defs.end());
  for (const syntax::BuiltinInfo &info : syntax::allBuiltins()) {
    values.emplace_back(info.name);
  }
  values.insert(values.end(), {"inf", "nan", "true", "false"});
  return {.code = "unknown-name",
          .where = where,
          .message = fmt::format("unknown name '{}'", name),
          .notes = adviceOnName(name, where, values)};
}

Definition resolveDef(const syntax::Function &function, const Module &module) {
  const std::vector<Definition> found = module.find(function.name);
  if (found.size() > 1) {
    throw UserError(Diagnostic{.code = "ambiguous-def",
                               .where = function.where,
                               .message = fmt::format("two of the files in use define '{}'", function.name),
                               .notes = {{.where = found[0].def->name.where, .message = "one is here"},
                                         {.where = found[1].def->name.where, .message = "another is here"}}});
  }
  if (!found.empty()) {
    return found.front();
  }
  if (module.incomplete) {
    throw AlreadyReported();
  }
  Diagnostic unknown = unknownName(function.name, function.where, module, {});
  unknown.message = fmt::format("unknown function '{}'", function.name);
  if (const auto *foreign =
          std::ranges::find_if(foreignNames, [&](const auto &one) { return one.first == function.name; });
      foreign != foreignNames.end()) {
    unknown.notes = {{.message = fmt::format("write `{}`", foreign->second)}};
    if (function.name == "ceil") {
      unknown.notes.push_back({.message = "in an extent, round `a / b` up with `(a + b - 1) div b`"});
    }
  } else if (const auto spec = module.specThatDefines(function.name)) {
    unknown.notes = {{.message = fmt::format("'{0}' defines it; add `use \"{0}\"`", *spec)}};
  } else if (const auto habit = syntax::adviceOnSpelling(function.name)) {
    unknown.notes = {*habit};
  } else if (std::ranges::find(absentFunctions, function.name) != absentFunctions.end()) {
    unknown.notes = {{.message = "there is no such builtin"}};
  }
  for (const syntax::Kernel &kernel : module.file->kernels) {
    if (kernel.name.text == function.name) {
      unknown.notes = {{.where = kernel.name.where, .message = "this is a kernel; only a def can be called"}};
    }
  }
  throw UserError(std::move(unknown));
}

void checkArgumentCount(const syntax::Function &function, const Module &module, std::size_t count) {
  using Kind = syntax::Function::Kind;
  std::size_t fewest = function.kind == Kind::Reduce || function.kind == Kind::Scan ? 1 : 2;
  std::size_t most = fewest;
  std::vector<Note> notes;
  if (function.kind == Kind::Omega) {
    checkArgumentCount(*function.first, module, count);
    fewest = most = function.ranks->operands.size();
    notes.push_back({.where = function.ranks->where, .message = "omega needs one rank for each argument"});
  } else if (function.kind == Kind::Def) {
    const syntax::Def &def = *resolveDef(function, module).def;
    if (def.result == nullptr) {
      throw AlreadyReported();
    }
    fewest = most = def.parameters.size();
    notes.push_back({.where = def.name.where, .message = "it is defined here"});
  } else if (function.kind == Kind::Builtin) {
    fewest = syntax::infoOf(function.builtin).fewestArguments;
    most = syntax::infoOf(function.builtin).mostArguments;
    if (count == 1 && (function.builtin == syntax::Builtin::Max || function.builtin == syntax::Builtin::Min)) {
      notes.push_back({.message = fmt::format("along the first axis, write `{} red A`", textOf(function.where))});
    }
  }
  if (count < fewest || count > most) {
    throw UserError(Diagnostic{.code = "argument-count",
                               .where = function.where,
                               .message = fmt::format("'{}' takes {}{}, but is given {}", textOf(function.where),
                                                      fewest < most ? fmt::format("{} or ", fewest) : "",
                                                      counted(most, "argument", "arguments"), count),
                               .notes = std::move(notes)});
  }
}

} // namespace moa::check
