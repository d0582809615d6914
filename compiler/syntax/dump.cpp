#include "compiler/syntax/dump.h"

#include "compiler/support/lists.h"
#include "compiler/support/stack.h"
#include "compiler/support/text.h"
#include "compiler/syntax/parser.h"

#include <fmt/core.h>

#include <array>

namespace moa::syntax {
namespace {

/// The syntax tree with its types erased, so that each format is one short function.
struct Tree {
  std::string_view kind;
  std::string text;
  Span where;
  std::vector<Tree> children;

  Tree with(Tree child) && {
    children.push_back(std::move(child));
    return std::move(*this);
  }
  template <typename Items, typename Make> Tree with(const Items &items, const Make &make) && {
    for (const auto &item : items) {
      children.push_back(make(item));
    }
    return std::move(*this);
  }
};

Tree leaf(std::string_view kind, const Identifier &name) { return {kind, name.text, name.where}; }
auto leaves(std::string_view kind) {
  return [kind](const Identifier &name) { return leaf(kind, name); };
}

Tree treeOf(const Expression *expression);

Tree functionTree(const Function &function) {
  constexpr auto kinds =
      std::to_array<std::string_view>({"builtin", "function", "red", "scan", "inner", "outer", "omega"});
  Tree tree{.kind = kinds[static_cast<std::size_t>(function.kind)], .text = function.name, .where = function.where};
  if (function.kind == Function::Kind::Builtin) {
    tree.text = infoOf(function.builtin).name;
  }
  tree.children = mapped(function.parts, [](const Function *part) { return functionTree(*part); });
  return function.ranks == nullptr ? std::move(tree) : std::move(tree).with(treeOf(function.ranks));
}

Tree treeOf(const Expression *expression) {
  if (expression == nullptr) {
    return {.kind = "error"};
  }
  constexpr auto kinds = std::to_array<std::string_view>({"integer", "real", "name", "vector", "apply", "each"});
  Tree tree{kinds[static_cast<std::size_t>(expression->kind)], expression->name, expression->where};
  if (expression->kind == Expression::Kind::Integer) {
    tree.text = fmt::format("{}", expression->integer);
  } else if (expression->kind == Expression::Kind::Real) {
    tree.text = fmt::format("{}", expression->real);
    tree.text += tree.text.find_first_of(".e") == std::string::npos ? ".0" : "";
  } else if (expression->kind == Expression::Kind::Apply) {
    tree.children.push_back(functionTree(*expression->function));
  }
  return std::move(tree).with(expression->indices, leaves("index")).with(expression->operands, treeOf);
}

Tree extentTree(const Extent &extent) {
  return extent.storage == nullptr
             ? treeOf(extent.live)
             : Tree{.kind = "of", .where = extent.live->where}.with(treeOf(extent.live)).with(treeOf(extent.storage));
}

Tree parameterTree(const Parameter &parameter) {
  const std::string_view role = parameter.inout ? "inout" : parameter.isResult ? "result" : "parameter";
  return leaf(role, parameter.name).with(leaf("type", parameter.type)).with(parameter.extents, extentTree);
}

Tree statementTree(const Statement &statement) {
  return leaf("assign", statement.target).with(treeOf(statement.value));
}

Tree defTree(const Def &def) {
  return leaf("def", def.name)
      .with(def.parameters, leaves("parameter"))
      .with(def.statements, statementTree)
      .with(Tree{"return"}.with(treeOf(def.result)));
}

Tree kernelTree(const Kernel &kernel) {
  return leaf("kernel", kernel.name)
      .with(kernel.parameters, parameterTree)
      .with(kernel.requirements, [](const Expression *condition) { return Tree{"requires"}.with(treeOf(condition)); })
      .with(kernel.statements, statementTree);
}

/// S-expressions: a line for each part of a def or kernel. Names and numbers stand bare, and `(f a b)` applies `f`.
void writeText(const Tree &tree, std::string &out) {
  if (tree.children.empty() && !tree.text.empty() && tree.kind != "use" && tree.kind != "parameter" &&
      tree.kind != "kernel") {
    out += tree.text;
    return;
  }
  const bool application = tree.kind == "apply";
  out += application ? "(" : fmt::format("({}{}{}", tree.kind, tree.text.empty() ? "" : " ", printable(tree.text));
  for (const Tree &child : tree.children) {
    if (tree.kind == "def" || tree.kind == "kernel") {
      out += "\n  ";
    } else if (!application || &child != &tree.children.front()) {
      out += ' ';
    }
    writeText(child, out);
  }
  out += ')';
}

std::string quotedForJson(std::string_view text) {
  std::string out = "\"";
  for (const char byte : text) {
    const auto code = static_cast<unsigned char>(byte);
    out += code < ' ' || byte == '"' || byte == '\\' ? fmt::format("\\u{:04x}", code) : std::string(1, byte);
  }
  return out + '"';
}

void writeJson(const Tree &tree, std::string &out) {
  out += fmt::format(R"({{"kind":"{}")", tree.kind);
  if (!tree.text.empty()) {
    out += R"(,"text":)" + quotedForJson(tree.text);
  }
  if (tree.where) {
    const Position position = tree.where.file->positionOf(tree.where.caret);
    out += fmt::format(R"(,"line":{},"column":{})", position.line, position.column);
  }
  out += R"(,"children":[)";
  for (const Tree &child : tree.children) {
    out += &child == &tree.children.front() ? "" : ",";
    writeJson(child, out);
  }
  out += "]}";
}

} // namespace

std::string dumpAst(const Source &source, DumpFormat format, Diagnostics &diagnostics) {
  std::string out;
  runOnLargeStack([&] {
    File parsed = outlineOf(source);
    parse(parsed, {}, diagnostics);
    const Tree file =
        Tree{"file"}.with(parsed.uses, leaves("use")).with(parsed.defs, defTree).with(parsed.kernels, kernelTree);
    if (format == DumpFormat::Json) {
      writeJson(file, out);
      out += '\n';
      return;
    }
    for (const Tree &item : file.children) {
      writeText(item, out);
      out += '\n';
    }
  });
  return out;
}

} // namespace moa::syntax
