#include "compiler/syntax/parser.h"

#include "compiler/support/lists.h"
#include "compiler/syntax/expression_parser.h"

namespace moa::syntax {
namespace {

class FileParser : ExpressionParser {
public:
  using ExpressionParser::ExpressionParser;

  void parse(const ParseOptions &options) {
    scope.defs.insert(options.importedDefs.begin(), options.importedDefs.end());
    scope.defs.insert(file_.namesOfDefs.begin(), file_.namesOfDefs.end());
    while (!atEnd() && (!options.script || atItem() || peek().is(";"))) {
      scope.values.clear();
      scope.declaresSizes = false;
      if (!accept(";") && !attempt([&] { item(); })) {
        skipUntil([&] { return atItem(); });
      }
    }
    if (options.script && errors_ < limits::errors) {
      scope.values = {options.inputs.begin(), options.inputs.end()};
      attempt([&] { script(); });
    }
  }

private:
  /// Whether `step` ended without a syntax error. If not, at least one token has been passed.
  template <typename Step> bool attempt(const Step &step) {
    const std::size_t start = position_;
    try {
      step();
      return true;
    } catch (const UserError &error) {
      if (++errors_ <= limits::errors) {
        diagnostics_.push_back(error.diagnostic());
      }
      position_ = start + 1;
      nesting_ = 0;
      return false;
    }
  }

  template <typename Test> void skipUntil(const Test &arrived) {
    while (!atEnd() && (errors_ >= limits::errors || !arrived())) {
      advance();
    }
  }

  [[nodiscard]] bool atItem() const {
    const Token &token = peek();
    const TokenKind next = peek(1).kind;
    return ((token.is("def") || token.is("kernel")) && next == TokenKind::Name) ||
           (token.is("use") && next == TokenKind::String);
  }
  [[nodiscard]] bool atAssignment() const { return peek().kind == TokenKind::Name && peek(1).is("="); }
  [[nodiscard]] bool atEndOfBlock() const { return atEnd() || peek().is("}") || peek().is("return") || atItem(); }

  void item() {
    if (accept("use")) {
      if (peek().kind != TokenKind::String) {
        unexpected("a file name in double quotes");
      }
      advance();
    } else if (accept("def")) {
      def(file_.defs.emplace_back(Def{.name = expectName("the name of a def")}));
    } else if (accept("kernel")) {
      kernel();
    } else {
      refuseLine("'use', 'def' or 'kernel'", suggestName(peek().text, {"use", "def", "kernel"}));
    }
  }

  [[noreturn]] void refuseLine(std::string_view wanted, Notes notes = {}) const {
    const Token &token = peek();
    if (opensVector(token)) {
      notes.push_back(hint("only whole arrays are assigned; to change a part, write `y = each <i> in rho y: "
                           "where(i == 0, 1, <i> psi y)`"));
    } else if (notes.empty() && token.kind != TokenKind::Name && token.builtin != nullptr &&
               token.builtin->mostArguments == 2 && !token.is("#")) {
      notes.push_back(hint("to continue a statement, put the operator at the end of the line before"));
    }
    refuse(spanOf(token), wanted, std::move(notes));
  }

  /// An expression that runs to the end of its statement.
  const Expression *lastExpression() {
    const std::size_t start = position_;
    try {
      const Expression *value = expression(Enclosure::Statement);
      const Token &next = peek();
      if (!next.startsLine && !next.is(";") && !next.is("}") && !atEnd() && !atItem()) {
        unexpected("an operator or the end of the statement", adviceOnOperator(*value));
      }
      while (accept(";")) {
      }
      return value;
    } catch (const UserError &error) {
      Diagnostic fault = error.diagnostic();
      // Inside a vector, the parser's own advice knows more.
      const bool isExplained = fault.notes.size() > 1 && !peek().is("=");
      if (auto advice = isExplained ? std::nullopt : adviceOnExpression(*this, start)) {
        std::erase_if(fault.notes, isHint);
        fault.notes.push_back(std::move(*advice));
      }
      throw UserError(std::move(fault));
    }
  }

  /// Two operands in a row: one of them is likely a misspelt or hidden operator.
  [[nodiscard]] Notes adviceOnOperator(const Expression &before) const {
    std::vector<std::string> names(scope.defs.begin(), scope.defs.end());
    names.insert(names.end(), {"red", "scan", "omega", "each"});
    append(names, builtinNames());
    for (const Token *token : {&previous(), &peek()}) {
      if (scope.isValue(*token) && token->builtin != nullptr && token->end <= before.where.end) {
        return {hint("'{}' is bound to a value here, which hides the operator", token->text)};
      }
      if (scope.isUnknown(*token) && !adviceOnSpelling(token->text)) {
        if (const auto meant = nearestName(token->text, names)) {
          return {hint("did you mean '{}' for '{}'?", *meant, token->text)};
        }
      }
    }
    return {};
  }

  /// False if one was lost to a syntax error.
  bool statements(std::vector<Statement> &into) {
    bool whole = true;
    while (!atEndOfBlock()) {
      if (!accept(";") && !attempt([&] { statement(into); })) {
        whole = false;
        skipUntil([&] {
          const bool first = peek().startsLine || previous().is(";");
          return atEndOfBlock() || (first && atAssignment());
        });
        if (!into.empty()) {
          scope.values.insert(into.back().target.text);
        }
      }
    }
    return whole;
  }

  void statement(std::vector<Statement> &into) {
    if (peek().kind != TokenKind::Name && !peek(1).is("=")) {
      refuseLine("a statement, `name = value`");
    }
    Statement &assignment = into.emplace_back(Statement{.target = expectName("the name of a value")});
    expect("=", fmt::format("after '{}'", assignment.target.text));
    assignment.value = lastExpression();
    scope.values.insert(assignment.target.text);
  }

  void def(Def &result) {
    listAfter(expect("(", "and the def's parameters"), [&] {
      result.parameters.push_back(expectName("the name of a parameter"));
      scope.values.insert(result.parameters.back().text);
      if (peek().is(":")) {
        unexpected("',' or ')'", {hint("a def takes any shape and type, so it declares neither")});
      }
    });
    if (accept("=")) {
      result.result = lastExpression();
      return;
    }
    const Token &opening = expect("{", "or '=' after the parameters");
    const bool whole = statements(result.statements);
    if (!whole && !peek().is("return")) {
      accept("}");
      return;
    }
    expect("return", "and the def's value");
    const Expression *value = lastExpression();
    expectClosing("}", opening);
    result.result = whole ? value : nullptr;
  }

  std::vector<Extent> extents() {
    std::vector<Extent> result;
    const Token &opening = advance();
    scope.declaresSizes = true;
    if (const auto plain = plainElements()) {
      result = mapped(*plain, [](const Expression *live) { return Extent{.live = live}; });
    }
    while (!closesVector(peek()) && (result.empty() || accept(","))) {
      const Expression *live = expression(Enclosure::Vector);
      const Expression *storage = accept("of") ? expression(Enclosure::Vector) : nullptr;
      result.push_back({.live = live, .storage = storage});
    }
    scope.declaresSizes = false;
    closeVector(opening);
    return result;
  }

  Parameter parameter(bool isResult) {
    const Token &first = peek();
    Parameter result{.isResult = isResult,
                     .inout = !peek(1).is(":") && accept("inout"),
                     .name = expectName("the name of a parameter")};
    expect(":", fmt::format("and a type after '{}'", result.name.text));
    result.type = expectName("a type");
    if (opensVector(peek())) {
      result.extents = extents();
    } else if (peek().text == "[" || peek().is("(")) {
      throwError("unexpected-token", spanOf(peek()),
                 fmt::format("a shape goes in angle brackets, as in `{}<m, n>`", result.type.text));
    }
    result.where = spanFrom(first);
    result.where.caret = result.name.where.caret;
    scope.values.insert(result.name.text);
    return result;
  }

  void kernel() {
    Kernel result{.name = expectName("the name of a kernel")};
    listAfter(expect("(", "and the kernel's parameters"), [&] { result.parameters.push_back(parameter(false)); });
    expect("->", "and the results, as in `-> (out: f32<n>)`");
    listAfter(expect("(", "around the results"), [&] { result.parameters.push_back(parameter(true)); });
    for (bool more = accept("requires"); more; more = accept(",")) {
      result.requirements.push_back(expression(Enclosure::Parentheses));
    }
    // A result has no value yet, so `tau = tau A` can still mean the operator.
    for (const Parameter &output : result.parameters) {
      if (output.isResult && (findBuiltin(output.name.text) != nullptr || scope.defs.contains(output.name.text))) {
        scope.values.erase(output.name.text);
      }
    }
    const Token &opening = expect("{", "and the kernel's body");
    result.damaged = !statements(result.statements);
    if (peek().is("return")) {
      throwError("return-in-kernel", spanOf(peek()), "a kernel has no 'return'",
                 {hint("assign to its results by name")});
    }
    expectClosing("}", opening);
    file_.kernels.push_back(std::move(result));
  }

  void script() {
    while (atAssignment()) {
      statement(file_.script.statements);
    }
    const Expression *value = lastExpression();
    if (!atEnd()) {
      refuseLine("the end of the expression");
    }
    file_.script.result = value;
  }

  std::size_t errors_ = 0;
};

} // namespace

void parse(File &file, const ParseOptions &options, Diagnostics &diagnostics) {
  FileParser(file, diagnostics).parse(options);
  file.tokens = {};
}

} // namespace moa::syntax
