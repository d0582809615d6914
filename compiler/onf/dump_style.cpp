// How the lines of the dump are set in Unicode and in LaTeX.

#include "compiler/dnf/print/latex_name.h"
#include "compiler/onf/dump.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace moa::onf {
namespace {

struct TokenStyle {
  std::string_view ascii;
  std::string_view unicode;
  std::string_view latex;
};

constexpr auto tokenStyles = std::to_array<TokenStyle>({
    {"<=", "≤", "\\le"},
    {"==", "==", "="},
    {"!=", "≠", "\\ne"},
    {"+:", "+:", "\\mathbin{{+}{:}}"},
    {"=", "←", "\\gets"},
    {"*", "×", "\\times"},
    {"/", "÷", "/"},
    {"-", "−", "-"},
    {",", ",", ",\\allowbreak"},
    {"inf", "∞", "\\infty"},
    {"and", "∧", "\\land"},
    {"or", "∨", "\\lor"},
    {"not", "¬", "\\lnot"},
    {"div", "div", "\\mathbin{\\mathrm{div}}"},
    {"mod", "mod", "\\bmod"},
});

constexpr auto dumpKeywords = std::to_array<std::string_view>(
    {"buffer", "else", "fail", "for", "if", "kernel", "let", "parallel", "prefetch", "step", "team", "var"});

bool isWordByte(char byte) {
  const auto code = static_cast<unsigned char>(byte);
  return std::isalnum(code) != 0 || byte == '_' || byte == '.' || code >= 0x80;
}

/// Words and numbers, the symbols of two characters, and single characters, spaces included.
std::vector<std::string_view> tokensOfLine(std::string_view code) {
  std::vector<std::string_view> tokens;
  while (!code.empty()) {
    std::size_t length = 0;
    const bool isNumber = std::isdigit(static_cast<unsigned char>(code.front())) != 0;
    while (length < code.size() && (isWordByte(code[length]) || (isNumber && code[length - 1] == 'e'))) {
      ++length;
    }
    if (length == 0) {
      length = std::ranges::count(tokenStyles, code.substr(0, 2), &TokenStyle::ascii) > 0 ? 2 : 1;
    }
    tokens.push_back(code.substr(0, length));
    code.remove_prefix(tokens.back().size());
  }
  return tokens;
}

std::string latexProse(std::string_view text) {
  std::string escaped;
  for (const char32_t code : charactersOf(text)) {
    const auto character = static_cast<char>(code);
    if (code >= 0x80) {
      std::string letter;
      appendUtf8(letter, code);
      escaped += "$" + dnf::latexLetters(letter) + "$";
    } else if (std::string_view("#$%&_{}").find(character) != std::string_view::npos) {
      escaped += fmt::format("\\{}", character);
    } else if (std::string_view("\\^~<>|\"").find(character) != std::string_view::npos) {
      escaped += fmt::format("{{\\ttfamily\\char{}}}", static_cast<int>(character));
    } else {
      escaped += character;
    }
  }
  return escaped;
}

std::string latexToken(std::string_view token, bool isCalled) {
  if (std::ranges::count(dumpKeywords, token) > 0) {
    return fmt::format("\\textbf{{{}{} }}", token == "step" ? " " : "", token);
  }
  const auto first = static_cast<unsigned char>(token.front());
  if (token.size() == 1 &&
      (std::isalnum(first) != 0 || std::string_view(" +<>()[]:").find(token) != std::string_view::npos)) {
    return std::string(token);
  }
  if (!isCalled && (std::isalpha(first) != 0 || first >= 0x80)) {
    return dnf::latexLetters(token);
  }
  return fmt::format("\\textrm{{{}}}", latexProse(token));
}

/// Just past the name, number, element, call or bracketed formula that starts at `begin`.
std::size_t endOfOperand(const std::vector<std::string_view> &tokens, std::size_t begin) {
  const auto opens = [&](std::size_t at) { return at < tokens.size() && (tokens[at] == "(" || tokens[at] == "["); };
  std::size_t end = opens(begin) ? begin : begin + 1;
  for (int depth = 0; end < tokens.size() && (depth > 0 || opens(end)); ++end) {
    depth += opens(end) ? 1 : tokens[end] == ")" || tokens[end] == "]" ? -1 : 0;
  }
  return std::min(end, tokens.size());
}

/// Mathematics writes `x + (-y)`, never one sign after another.
std::vector<std::string_view> withSignsApart(std::vector<std::string_view> tokens) {
  std::erase(tokens, " ");
  for (std::size_t at = 1; at < tokens.size(); ++at) {
    if (tokens[at] == "-" && tokens[at - 1].size() == 1 && tokens[at - 1].find_first_of("+-*/") == 0) {
      tokens.insert(tokens.begin() + static_cast<std::ptrdiff_t>(endOfOperand(tokens, at + 1)), ")");
      tokens.insert(tokens.begin() + static_cast<std::ptrdiff_t>(at), "(");
    }
  }
  return tokens;
}

std::string styledCode(const std::string &code, DumpStyle style) {
  if (style == DumpStyle::Ascii) {
    return code;
  }
  const bool isLatex = style == DumpStyle::Latex;
  const std::vector<std::string_view> tokens = isLatex ? withSignsApart(tokensOfLine(code)) : tokensOfLine(code);
  std::string text;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    if (const auto known = std::ranges::find(tokenStyles, tokens[at], &TokenStyle::ascii); known != tokenStyles.end()) {
      text += isLatex ? concat(known->latex, " ") : known->unicode;
    } else {
      text += isLatex ? latexToken(tokens[at], at + 1 < tokens.size() && tokens[at + 1] == "(") : tokens[at];
    }
  }
  return text;
}

/// A paragraph to a line, so that long formulas and long kernels break as text does.
std::string latexLine(const DumpLine &line) {
  const std::string code = line.code.empty() ? "" : fmt::format("${}$", styledCode(line.code, DumpStyle::Latex));
  const std::string remark =
      line.remark.empty() ? "" : fmt::format("{}\\textsl{{{}}}", code.empty() ? "" : "\\quad", latexProse(line.remark));
  return fmt::format("\\hangindent={}em\\hspace*{{{}em}}{}{}\\par\n", line.depth + 2, line.depth, code, remark);
}

std::string textLine(const DumpLine &line, DumpStyle style) {
  const std::string remark = line.remark.empty() ? "" : (line.code.empty() ? "// " : "  // ") + line.remark;
  return fmt::format("{:{}}{}{}\n", "", 2 * line.depth, styledCode(line.code, style), remark);
}

} // namespace

std::string typeset(const std::vector<DumpLine> &lines, DumpStyle style) {
  std::string text;
  for (const DumpLine &line : lines) {
    text += style == DumpStyle::Latex ? latexLine(line) : textLine(line, style);
  }
  return style == DumpStyle::Latex ? fmt::format("{{\\raggedright\n{}}}\\medskip\n", text) : text;
}

} // namespace moa::onf
