#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/lines.h"
#include "compiler/lower/passes.h"
#include "compiler/support/lists.h"
#include "compiler/support/overloaded.h"

#include <cctype>

namespace moa::codegen {

/// Whether renaming the variables of one piece of C, one to one, gives the other.
inline bool differOnlyInNames(std::string_view left, std::string_view right) {
  const auto isVariable = [](std::string_view word) {
    return std::isalpha(word[0]) != 0 && !isReservedForVariables(word);
  };
  std::unordered_map<std::string_view, std::string_view> partners;
  std::unordered_set<std::string_view> paired;
  while (!left.empty() && !right.empty()) {
    const std::string_view one = nextToken(left);
    const std::string_view other = nextToken(right);
    const auto [partner, isNew] = partners.try_emplace(one, other);
    const bool mayPair =
        isNew && (one == other || (!one.empty() && !other.empty() && isVariable(one) && isVariable(other)));
    if (isNew ? !mayPair || !paired.insert(other).second : partner->second != other) {
      return false;
    }
  }
  return left.empty() && right.empty();
}

/// Prints ONF statements as serial C. A target that runs some loops in parallel overrides `printLoop`.
class StatementPrinter {
public:
  StatementPrinter(CScope scope, bool hidesLibm) : scope_(std::move(scope)), expressions_(scope_, hidesLibm) {}
  virtual ~StatementPrinter() = default;

protected:
  /// Into the current scope, with no braces of its own.
  void print(const onf::Block &block) {
    const Overloaded printer{[&](const onf::Let &let) { printLet(let); },
                             [&](const onf::Assign &assign) { printAssign(assign); },
                             [&](const onf::Store &store) { out_.line(expressions_.store(store)); },
                             [&](const onf::Prefetch &prefetch) { printPrefetch(prefetch); },
                             [&](const onf::Loop &loop) { printLoop(loop); },
                             [&](const onf::If &choice) { printIf(choice); },
                             [&](const onf::Fail &fail) { printFail(std::string(statusName(fail.status))); },
                             [&](const onf::Comment &comment) { out_.comment(comment.text); }};
    const bool hadVector = hasVectorInScope_;
    for (const onf::Statement &statement : block) {
      std::visit(printer, statement);
    }
    hasVectorInScope_ = hadVector;
  }

  virtual void printLoop(const onf::Loop &loop) {
    if (loop.unroll > 1) {
      out_.directive(fmt::format("GCC unroll {}", loop.unroll));
    }
    scope_.nested([&] {
      openLoop(loop);
      print(loop.body);
      out_.close();
    });
  }

  virtual void printIf(const onf::If &choice) {
    const auto printUnder = [&](Expr condition, const onf::Block &block) {
      scope_.nested([&] {
        if (block.size() != 1 || !std::holds_alternative<onf::Fail>(block.front())) {
          scope_.assume(condition);
        }
        printBranch(block);
      });
    };
    out_.open("if ({})", expressions_.print(choice.condition));
    printUnder(choice.condition, choice.then);
    if (!choice.otherwise.empty()) {
      out_.between("} else");
      printUnder(negation(choice.condition), choice.otherwise);
    }
    out_.close();
  }

  virtual void printBranch(const onf::Block &block) { print(block); }
  virtual void printFail(const std::string &status) { out_.line("return {};", status); }

  /// Writes `for (...) {` and declares the index. Call it within `CScope::nested`.
  void openLoop(const onf::Loop &loop) {
    const std::string begin = expressions_.print(loop.begin);
    const std::string end = expressions_.print(loop.end, Binding::Sum);
    const std::string index = scope_.declare(loop);
    const std::string step = loop.step == 1 ? "++" + index : fmt::format("{} += {}", index, loop.step);
    out_.open("for (int64_t {0} = {1}; {0} < {2}; {3})", index, begin, end, step);
  }

  /// Gives each of `values` that is not constant its name, and returns the text for it.
  std::vector<std::string> printLets(const std::vector<std::string> &names, std::vector<Expr> values) {
    onf::Block lets;
    for (std::size_t position = 0; position < values.size(); ++position) {
      if (Expr &value = values[position]; !value.operands().empty()) {
        const Expr variable = freshVariable(names[position], value.type());
        lets.emplace_back(onf::Let{variable, std::exchange(value, variable)});
      }
    }
    print(onf::nameRepeats(std::move(lets)));
    return mapped(values, [&](Expr value) { return expressions_.print(value); });
  }

  /// Makes what `printBody` prints the body of a static function, whose arrays are `restrict`, and returns the call.
  /// One that differs from an earlier function only in the names of its variables is that function.
  std::string callOf(std::string_view head, const std::function<std::string()> &newName,
                     const std::function<void()> &printBody) {
    Lines body = std::exchange(out_, Lines(Language::C, 1));
    const std::vector<CScope::Capture> captures = scope_.capturing(printBody);
    std::swap(out_, body);

    std::vector<std::string> parameters;
    std::vector<std::string> arguments;
    for (const auto &[array, isWritten] : captures) {
      if (!array->variable) {
        const std::string pointer = concat(isWritten ? "" : "const ", cTypeOf(array->stored), " *");
        parameters.push_back(concat(pointer, "restrict ", array->name));
        // The caller's `bool`s are read as bytes, so that any value but 0 is true.
        const bool casts = array->stored == Type::Bool && !scope_.isCaptured(*array);
        arguments.push_back((casts ? "(" + pointer + ")" : "") + scope_.use(*array, isWritten));
        array->isRead = true;
      }
    }
    for (const CScope::Capture &capture : captures) {
      if (const Expr variable = capture.symbol->variable) {
        parameters.push_back(concat(cTypeOf(variable.type()), " ", capture.symbol->name));
        arguments.push_back(expressions_.print(variable));
      }
    }

    const std::string list = parameters.empty() ? "void" : commaSeparated(parameters);
    std::string text = concat(head, "(", list, ")", body.text());
    const auto [first, last] = known_.equal_range(captures.size());
    auto found =
        std::find_if(first, last, [&](const auto &entry) { return differOnlyInNames(entry.second.text, text); });
    if (found == last) {
      found = known_.emplace(captures.size(), Function{newName(), std::move(text)});
      functions_.line("");
      functions_.open("{} {}({})", head, found->second.name, list);
      functions_.append(body.text());
      functions_.close();
    }
    return concat(found->second.name, "(", commaSeparated(arguments), ")");
  }

  CScope scope_;
  ExpressionPrinter expressions_;
  Lines out_;
  /// The static functions, each after those that it calls.
  Lines functions_;
  bool hasVectorInScope_ = false;

private:
  struct Function {
    std::string name;
    std::string text;
  };

  void printLet(const onf::Let &let) {
    const std::string value = expressions_.print(let.value);
    const std::string type = cTypeOf(let.variable.type(), let.variable.lanes());
    out_.line(concat(let.isMutable ? "" : "const ", type, " ", scope_.declare(let), " = ", value, ";"));
    hasVectorInScope_ = hasVectorInScope_ || let.variable.lanes() > 1;
  }

  void printAssign(const onf::Assign &assign) {
    const Expr value = assign.value;
    const bool isSum = value.op() == Op::Add && value[0] == assign.variable && isFloat(value.type());
    if (value != assign.variable) {
      out_.line(concat(scope_.find(assign.variable).name, isSum ? " += " : " = ",
                       expressions_.print(isSum ? value[1] : value), ";"));
    }
  }

  void printPrefetch(const onf::Prefetch &prefetch) {
    CScope::Symbol &array = scope_.find(prefetch.array);
    const std::string offset = expressions_.print(prefetch.offset);
    out_.line("{}({}, {});", helperName("prefetch", array.stored), scope_.use(array), offset);
  }

  /// By their number of parameters.
  std::multimap<std::size_t, Function> known_;
};

} // namespace moa::codegen
