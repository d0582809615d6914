#include "compiler/syntax/dump.h"

#include "compiler/support/stack.h"
#include "compiler/support/text.h"
#include "compiler/syntax/parser.h"

#include <fmt/core.h>

#include <array>
#include <utility>

namespace moa::syntax {
namespace {

/// The syntax tree with its types erased, so that each format is one short function.
struct Tree {
  std::string_view kind;
  std::string text;
  Span where;
  std::vector<Tree> children;
};

Tree treeOf(const Expression *expression);

Tree treeOf(const Function &function) {
  constexpr auto kinds =
      std::to_array<std::string_view>({"builtin", "function", "red", "scan", "inner", "outer", "omega"});
  Tree tree{.kind = kinds[static_cast<std::size_t>(function.kind)], .text = function.name, .where = function.where};
  if (function.kind == Function::Kind::Builtin) {
    tree.text = infoOf(function.builtin).name;
  }
  for (const Function *part : {function.first, function.second}) {
    if (part != nullptr) {
      tree.children.push_back(treeOf(*part));
    }
  }
  if (function.ranks != nullptr) {
    tree.children.push_back(treeOf(function.ranks));
  }
  return tree;
}

Tree leaf(std::string_view kind, const Identifier &name) {
  return {.kind = kind, .text = name.text, .where = name.where};
}

Tree above(Tree parent, Tree child) {
  parent.children.push_back(std::move(child));
  return parent;
}

Tree treeOf(const Expression *expression) {
  if (expression == nullptr) {
    return {.kind = "error"};
  }
  constexpr auto kinds = std::to_array<std::string_view>({"integer", "real", "name", "vector", "apply", "each"});
  Tree tree{
      .kind = kinds[static_cast<std::size_t>(expression->kind)], .text = expression->name, .where = expression->where};
  if (expression->kind == Expression::Kind::Integer) {
    tree.text = fmt::format("{}", expression->integer);
  } else if (expression->kind == Expression::Kind::Real) {
    tree.text = fmt::format("{}", expression->real);
    tree.text += tree.text.find_first_of(".e") == std::string::npos ? ".0" : "";
  } else if (expression->kind == Expression::Kind::Apply) {
    tree.children.push_back(treeOf(*expression->function));
  }
  for (const Identifier &index : expression->indices) {
    tree.children.push_back(leaf("index", index));
  }
  for (const Expression *operand : expression->operands) {
    tree.children.push_back(treeOf(operand));
  }
  return tree;
}

Tree treeOf(std::string_view role, const Parameter &parameter) {
  Tree tree = above(leaf(parameter.inout ? "inout" : role, parameter.name), leaf("type", parameter.type));
  for (const Extent &extent : parameter.extents) {
    Tree live = treeOf(extent.live);
    tree.children.push_back(
        extent.storage == nullptr
            ? std::move(live)
            : above(above({.kind = "of", .where = extent.live->where}, std::move(live)), treeOf(extent.storage)));
  }
  return tree;
}

void addStatements(Tree &tree, const std::vector<Statement> &statements) {
  for (const Statement &statement : statements) {
    tree.children.push_back(above(leaf("assign", statement.target), treeOf(statement.value)));
  }
}

Tree treeOf(const Def &def) {
  Tree tree = leaf("def", def.name);
  for (const Identifier &parameter : def.parameters) {
    tree.children.push_back(leaf("parameter", parameter));
  }
  addStatements(tree, def.statements);
  return above(std::move(tree), above({.kind = "return"}, treeOf(def.result)));
}

Tree treeOf(const Kernel &kernel) {
  Tree tree = leaf("kernel", kernel.name);
  for (const Parameter &parameter : kernel.parameters) {
    tree.children.push_back(treeOf("parameter", parameter));
  }
  for (const Parameter &result : kernel.results) {
    tree.children.push_back(treeOf("result", result));
  }
  for (const Expression *requirement : kernel.requirements) {
    tree.children.push_back(above({.kind = "requires"}, treeOf(requirement)));
  }
  addStatements(tree, kernel.statements);
  return tree;
}

Tree treeOf(const File &file) {
  Tree tree{.kind = "file"};
  for (const Identifier &use : file.uses) {
    tree.children.push_back(leaf("use", use));
  }
  for (const Def &def : file.defs) {
    tree.children.push_back(treeOf(def));
  }
  for (const Kernel &kernel : file.kernels) {
    tree.children.push_back(treeOf(kernel));
  }
  return tree;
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
    const Tree file = treeOf(*parse(source, tokenize(*source), {}, diagnostics));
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
