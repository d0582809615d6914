#include "compiler/codegen/lines.h"

#include "compiler/onf/spelling.h"
#include "compiler/support/text.h"

#include <fmt/format.h>

#include <algorithm>

namespace moa::codegen {
namespace {

/// Fortran allows 132.
constexpr std::size_t columns = 120;
constexpr int deepestIndent = 20;

/// The length of a first line of `text`, which ends before a space or after an opening bracket. The best is late,
/// inside few brackets, and after a loose operator. It is longer than `room` only if the first word is.
std::size_t bestCut(std::string_view text, std::size_t room) {
  constexpr std::string_view loosestFirst = ";,?:|&=<>+-";
  std::pair<std::ptrdiff_t, std::size_t> best{PTRDIFF_MAX, text.size()};
  std::ptrdiff_t depth = 0;
  for (std::size_t cut = 1; cut < text.size() && (cut <= room || best.second == text.size()); ++cut) {
    const char last = text[cut - 1];
    const bool opens = last == '(' || last == '[' || last == '{';
    depth += opens ? 1 : last == ')' || last == ']' || last == '}' ? -1 : 0;
    if (opens || text[cut] == ' ') {
      const std::ptrdiff_t tightness = (std::ranges::find(loosestFirst, last) - loosestFirst.begin()) / 2;
      const std::ptrdiff_t cost = cut < room / 2 ? PTRDIFF_MAX : (depth * std::ssize(loosestFirst)) + tightness;
      best = cost <= best.first ? std::pair(cost, cut) : best;
    }
  }
  return best.second;
}

} // namespace

/// How the first line starts and the later ones, and how the last ends and the earlier ones.
struct Lines::Form {
  std::string_view start, restart, end, pause;
  bool mayCutWords = true;
};

void Lines::fold(std::string_view text, const Form &inC, const Form &inFortran) {
  const Form &form = language_ == Language::C ? inC : inFortran;
  const auto indent = static_cast<std::size_t>(2 * std::min(depth_, deepestIndent));
  text_.append(text.empty() ? 0 : indent, ' ') += form.start;
  for (std::size_t used = indent + form.start.size(); used + text.size() + form.end.size() > columns;) {
    const std::size_t room = columns - used - std::max(form.pause.size() + 1, form.end.size() + 1);
    const std::size_t cut = std::min(bestCut(text, room), form.mayCutWords ? room : text.size());
    if (cut == text.size()) {
      break;
    }
    const bool isAtSpace = text[cut] == ' ';
    text_.append(text.substr(0, cut)).append(isAtSpace && !form.pause.empty() ? " " : "").append(form.pause) += '\n';
    text_.append(indent, ' ') += form.restart;
    text.remove_prefix(cut + (isAtSpace && form.restart.ends_with(' ') ? 1 : 0));
    used = indent + form.restart.size();
  }
  text_.append(text).append(form.end) += '\n';
}

void Lines::line(std::string_view text) { fold(text, {"", "    ", "", "", false}, {"", "  &", "", "&"}); }

void Lines::directive(std::string_view text) {
  fold(text, {"#pragma ", "    ", "", "\\", false}, {"!$", "!$acc&", "", "&"});
}

void Lines::comment(std::string_view text) {
  // Nothing may end the comment, or start a trigraph or a joined line.
  std::string plain;
  for (const char character : onf::asciiSpelling(text)) {
    const std::string pair{plain.empty() ? ' ' : plain.back(), character};
    plain += pair == "*/" || pair == "/*" || pair == "??" ? " " : "";
    plain += character == '\\' ? "u005C" : pair.substr(1);
  }
  fold(plain, {"/* ", "   ", " */", ""}, {"! ", "!   ", "", ""});
}

void Lines::open(std::string_view head) {
  line(concat(head, language_ == Language::Fortran ? "" : head.empty() ? "{" : " {"));
  ++depth_;
}

void Lines::between(std::string_view text) {
  --depth_;
  open(text);
}

void Lines::close(std::string_view text) {
  --depth_;
  line(text);
}

std::string commaSeparated(const std::vector<std::string> &items) { return fmt::format("{}", fmt::join(items, ", ")); }

} // namespace moa::codegen
