#include "compiler/syntax/parser.h"

#include "compiler/support/error.h"
#include "compiler/support/limits.h"
#include "compiler/support/text.h"
#include "compiler/syntax/expression_parser.h"
#include "compiler/syntax/habits.h"

#include <fmt/core.h>

#include <utility>

namespace moa::syntax {
namespace {

class FileParser {
public:
  FileParser(const Source &source, const std::vector<Token> &tokens, File &file, Diagnostics &diagnostics)
      : cursor_(source, tokens), file_(&file), diagnostics_(&diagnostics),
        expressions_(cursor_, scope_, file.arena, diagnostics) {}

  void parse(const ParseOptions &options, const Outline &outline) {
    scope_.defs.insert(options.importedDefs.begin(), options.importedDefs.end());
    scope_.defs.insert(outline.defs.begin(), outline.defs.end());
    while (!cursor_.atEnd() && (!options.script || atItem() || cursor_.peek().is(";"))) {
      scope_.values.clear();
      scope_.declaresSizes = false;
      if (!cursor_.accept(";") && !attempt([&] { item(); })) {
        skipUntil([&] { return atItem(); });
      }
    }
    if (options.script && errors_ < limits::errors) {
      scope_.values = {options.inputs.begin(), options.inputs.end()};
      attempt([&] { script(); });
    }
  }

private:
  /// Whether `step` ended without a syntax error. If not, at least one token has been passed.
  template <typename Step> bool attempt(const Step &step) {
    const std::size_t start = cursor_.position();
    try {
      step();
      return true;
    } catch (const UserError &error) {
      if (++errors_ <= limits::errors) {
        diagnostics_->push_back(error.diagnostic());
      }
      cursor_.moveTo(start + 1);
      return false;
    }
  }

  template <typename Test> void skipUntil(const Test &arrived) {
    while (!cursor_.atEnd() && (errors_ >= limits::errors || !arrived())) {
      cursor_.advance();
    }
  }

  [[nodiscard]] bool atItem() const {
    const Token &token = cursor_.peek();
    const TokenKind next = cursor_.peek(1).kind;
    return ((token.is("def") || token.is("kernel")) && next == TokenKind::Name) ||
           (token.is("use") && next == TokenKind::String);
  }
  [[nodiscard]] bool atAssignment() const { return cursor_.peek().kind == TokenKind::Name && cursor_.peek(1).is("="); }
  [[nodiscard]] bool atEndOfBlock() const {
    return cursor_.atEnd() || cursor_.peek().is("}") || cursor_.peek().is("return") || atItem();
  }

  void item() {
    if (cursor_.accept("use")) {
      if (cursor_.peek().kind != TokenKind::String) {
        cursor_.unexpected("a file name in double quotes");
      }
      const Token &path = cursor_.advance();
      file_->uses.push_back({.text = std::string(path.text), .where = cursor_.spanOf(path)});
    } else if (cursor_.accept("def")) {
      def(file_->defs.emplace_back(Def{.name = cursor_.expectName("the name of a def")}));
    } else if (cursor_.accept("kernel")) {
      kernel();
    } else {
      refuseLine("'use', 'def' or 'kernel'", nearestName(cursor_.peek().text, {"use", "def", "kernel"}));
    }
  }

  [[noreturn]] void refuseLine(std::string_view wanted, const std::optional<std::string> &meant = {}) const {
    const Token &token = cursor_.peek();
    std::vector<Note> notes;
    if (meant) {
      notes.push_back({.message = fmt::format("did you mean '{}'?", *meant)});
    } else if (opensVector(token)) {
      notes.push_back({.message = "only whole arrays are assigned; to change a part, write `y = each <i> in rho y: "
                                  "where(i == 0, 1, <i> psi y)`"});
    } else if (token.kind != TokenKind::Name && token.builtin != nullptr && token.builtin->mostArguments == 2 &&
               !token.is("#")) {
      notes.push_back({.message = "to continue a statement, put the operator at the end of the line before"});
    }
    cursor_.refuse(cursor_.spanOf(token), wanted, std::move(notes));
  }

  /// `( item, … )`
  template <typename Item> void list(std::string_view purpose, const Item &item) {
    const Token &opening = cursor_.peek();
    cursor_.expect("(", purpose);
    while (!cursor_.peek().is(")")) {
      item();
      if (!cursor_.accept(",")) {
        break;
      }
    }
    cursor_.expectClosing(")", opening);
  }

  /// An expression that runs to the end of its statement.
  const Expression *lastExpression() {
    const std::size_t start = cursor_.position();
    try {
      return expressionAndEnd();
    } catch (const UserError &error) {
      Diagnostic fault = error.diagnostic();
      // Inside a vector, the parser's own advice knows more.
      const bool isExplained = fault.notes.size() > 1 && !cursor_.peek().is("=");
      if (auto advice = isExplained ? std::nullopt : adviceOnExpression(cursor_, start, scope_)) {
        std::erase_if(fault.notes, [](const Note &note) { return !note.where; });
        fault.notes.push_back(std::move(*advice));
      }
      throw UserError(std::move(fault));
    }
  }

  const Expression *expressionAndEnd() {
    const Expression *value = expressions_.expression(Enclosure::Statement);
    const Token &next = cursor_.peek();
    if (!next.startsLine && !next.is(";") && !next.is("}") && !cursor_.atEnd() && !atItem()) {
      cursor_.unexpected("an operator or the end of the statement", adviceOnOperator(*value));
    }
    while (cursor_.accept(";")) {
    }
    return value;
  }

  /// Two operands in a row: one of them is likely a misspelt or hidden operator.
  [[nodiscard]] std::vector<Note> adviceOnOperator(const Expression &before) const {
    std::vector<std::string> names(scope_.defs.begin(), scope_.defs.end());
    names.insert(names.end(), {"red", "scan", "omega", "each"});
    for (const BuiltinInfo &info : allBuiltins()) {
      names.emplace_back(info.name);
    }
    for (const Token *token : {&cursor_.at(cursor_.position() - 1), &cursor_.peek()}) {
      if (scope_.isValue(*token) && token->builtin != nullptr && token->end <= before.where.end) {
        return {{.message = fmt::format("'{}' is bound to a value here, which hides the operator", token->text)}};
      }
      if (token->kind == TokenKind::Name && !scope_.isValue(*token) && !scope_.isFunction(*token) &&
          !adviceOnSpelling(token->text)) {
        if (const auto meant = nearestName(token->text, names)) {
          return {{.message = fmt::format("did you mean '{}' for '{}'?", *meant, token->text)}};
        }
      }
    }
    return {};
  }

  /// False if one was lost to a syntax error.
  bool statements(std::vector<Statement> &into) {
    bool whole = true;
    while (!atEndOfBlock()) {
      if (!cursor_.accept(";") && !attempt([&] { statement(into); })) {
        whole = false;
        skipUntil([&] {
          const bool first = cursor_.peek().startsLine || cursor_.at(cursor_.position() - 1).is(";");
          return atEndOfBlock() || (first && atAssignment());
        });
        if (!into.empty()) {
          scope_.values.insert(into.back().target.text);
        }
      }
    }
    return whole;
  }

  void statement(std::vector<Statement> &into) {
    if (cursor_.peek().kind != TokenKind::Name && !cursor_.peek(1).is("=")) {
      refuseLine("a statement, `name = value`");
    }
    Statement &assignment = into.emplace_back(Statement{.target = cursor_.expectName("the name of a value")});
    cursor_.expect("=", fmt::format("after '{}'", assignment.target.text));
    assignment.value = lastExpression();
    scope_.values.insert(assignment.target.text);
  }

  void def(Def &result) {
    list("and the def's parameters", [&] {
      result.parameters.push_back(cursor_.expectName("the name of a parameter"));
      scope_.values.insert(result.parameters.back().text);
      if (cursor_.peek().is(":")) {
        cursor_.unexpected("',' or ')'", {{.message = "a def takes any shape and type, so it declares neither"}});
      }
    });
    if (cursor_.accept("=")) {
      result.result = lastExpression();
      return;
    }
    const Token &opening = cursor_.peek();
    cursor_.expect("{", "or '=' after the parameters");
    const bool whole = statements(result.statements);
    if (!whole && !cursor_.peek().is("return")) {
      cursor_.accept("}");
      return;
    }
    cursor_.expect("return", "and the def's value");
    const Expression *value = lastExpression();
    cursor_.expectClosing("}", opening);
    result.result = whole ? value : nullptr;
  }

  std::vector<Extent> extents() {
    std::vector<Extent> result;
    const Token &opening = cursor_.advance();
    scope_.declaresSizes = true;
    if (const auto plain = expressions_.plainElements()) {
      for (const Expression *live : *plain) {
        result.push_back({.live = live});
      }
    }
    while (!closesVector(cursor_.peek()) && (result.empty() || cursor_.accept(","))) {
      const Expression *live = expressions_.expression(Enclosure::Vector);
      const Expression *storage = cursor_.accept("of") ? expressions_.expression(Enclosure::Vector) : nullptr;
      result.push_back({.live = live, .storage = storage});
    }
    scope_.declaresSizes = false;
    expressions_.closeVector(opening);
    return result;
  }

  Parameter parameter() {
    const Token &first = cursor_.peek();
    Parameter result{.inout = !cursor_.peek(1).is(":") && cursor_.accept("inout"),
                     .name = cursor_.expectName("the name of a parameter")};
    cursor_.expect(":", fmt::format("and a type after '{}'", result.name.text));
    result.type = cursor_.expectName("a type");
    if (opensVector(cursor_.peek())) {
      result.extents = extents();
    } else if (cursor_.peek().text == "[" || cursor_.peek().is("(")) {
      syntaxError("unexpected-token", cursor_.spanOf(cursor_.peek()),
                  fmt::format("a shape goes in angle brackets, as in `{}<m, n>`", result.type.text));
    }
    result.where = cursor_.spanFrom(first);
    result.where.caret = result.name.where.caret;
    scope_.values.insert(result.name.text);
    return result;
  }

  void kernel() {
    Kernel result{.name = cursor_.expectName("the name of a kernel")};
    list("and the kernel's parameters", [&] { result.parameters.push_back(parameter()); });
    cursor_.expect("->", "and the results, as in `-> (out: f32<n>)`");
    list("around the results", [&] { result.results.push_back(parameter()); });
    for (bool more = cursor_.accept("requires"); more; more = cursor_.accept(",")) {
      result.requirements.push_back(expressions_.expression(Enclosure::Parentheses));
    }
    // A result has no value yet, so `tau = tau A` can still mean the operator.
    for (const Parameter &output : result.results) {
      if (findBuiltin(output.name.text) != nullptr || scope_.defs.contains(output.name.text)) {
        scope_.values.erase(output.name.text);
      }
    }
    const Token &opening = cursor_.peek();
    cursor_.expect("{", "and the kernel's body");
    result.damaged = !statements(result.statements);
    if (cursor_.peek().is("return")) {
      syntaxError("return-in-kernel", cursor_.spanOf(cursor_.peek()), "a kernel has no 'return'",
                  {{.message = "assign to its results by name"}});
    }
    cursor_.expectClosing("}", opening);
    file_->kernels.push_back(std::move(result));
  }

  void script() {
    while (atAssignment()) {
      statement(file_->script.statements);
    }
    const Expression *value = lastExpression();
    if (!cursor_.atEnd()) {
      refuseLine("the end of the expression");
    }
    file_->script.result = value;
  }

  Cursor cursor_;
  Scope scope_;
  File *file_;
  Diagnostics *diagnostics_;
  ExpressionParser expressions_;
  std::size_t errors_ = 0;
};

} // namespace

Outline outlineOf(const Source &source, const std::vector<Token> &tokens) {
  Outline outline;
  for (Cursor cursor(source, tokens); !cursor.atEnd();) {
    const Token &token = cursor.advance();
    const Token &next = cursor.peek();
    if (token.is("use") && next.kind == TokenKind::String) {
      outline.uses.push_back({.text = std::string(next.text), .where = cursor.spanOf(next)});
    } else if (token.is("def") && next.kind == TokenKind::Name) {
      outline.defs.emplace_back(next.text);
    }
  }
  return outline;
}

std::unique_ptr<const File> parse(const Source &source, const std::vector<Token> &tokens, const ParseOptions &options,
                                  Diagnostics &diagnostics) {
  auto file = std::make_unique<File>();
  FileParser(source, tokens, *file, diagnostics).parse(options, outlineOf(source, tokens));
  return file;
}

} // namespace moa::syntax
