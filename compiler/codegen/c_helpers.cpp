#include "compiler/codegen/c_helpers.h"

#include "compiler/codegen/c_names.h"
#include "compiler/support/text.h"
#include "prelude_text.h"

#include <algorithm>
#include <map>
#include <set>
#include <unordered_set>

namespace moa::codegen {
namespace {

struct Paragraph {
  std::string_view text;
  /// The `#if` or `#elif` that it stands under. Under `#else` it is empty, as the first definition that fits is taken.
  std::string condition;

  [[nodiscard]] bool isFor(std::string_view word) const {
    return condition.empty() || condition.find(concat("_", word, " ")) != std::string::npos;
  }
};

/// Without those that open a file.
std::vector<Paragraph> paragraphsOf(std::string_view source) {
  std::vector<Paragraph> paragraphs;
  std::string condition;
  for (std::size_t start = 0, end = 0; start < source.size(); start = end + 2) {
    end = std::min(source.find("\n\n", start), source.size() - 1);
    const std::string_view text = source.substr(start, end - start);
    if (text.find('\n') == std::string_view::npos && (text.starts_with("#if") || text.starts_with("#e"))) {
      condition = text.find(' ') == std::string_view::npos ? "" : concat(text, " ");
    } else if (text.find("#pragma once") == std::string_view::npos) {
      paragraphs.push_back({text, condition});
    }
  }
  return paragraphs;
}

/// The words of `source` that could be names of the prelude, as views into it, in order.
std::vector<std::string_view> preludeWordsOf(std::string_view source) {
  std::vector<std::string_view> words;
  // Kernels are long, and an underscore or a comment is quick to find.
  for (std::size_t at = source.find('_', 3), comment = source.find("/*"); at != std::string_view::npos;
       at = source.find('_', at + 1)) {
    std::string_view rest = source.substr(at - 3);
    if (comment < at) {
      at = source.find("*/", comment);
      comment = source.find("/*", at);
    } else if ((rest.starts_with("moa") || rest.starts_with("MOA")) && (at == 3 || !isInWord(source[at - 4]))) {
      words.push_back(nextToken(rest));
    }
  }
  return words;
}

/// The paragraphs, under each macro that they define, and each function or type on a line that is not indented.
const std::multimap<std::string, Paragraph> &preludeDefinitions() {
  static const auto definitions = [] {
    std::multimap<std::string, Paragraph> all;
    for (const Paragraph &paragraph : paragraphsOf(helpersText)) {
      for (const std::string_view word : preludeWordsOf(paragraph.text)) {
        std::string_view before(paragraph.text.begin(), word.begin());
        before.remove_prefix(before.rfind('\n') + 1);
        const std::string_view after(word.data() + word.size(), paragraph.text.data() + paragraph.text.size());
        const bool isDeclared = after.starts_with('(') || after.starts_with(';') || after.starts_with(" __attribute__");
        if (before == "#define " ||
            (isDeclared && before.find_first_of(" #") > 0 && before.find('(') == std::string_view::npos)) {
          all.emplace(word, paragraph);
        }
      }
    }
    return all;
  }();
  return definitions;
}

/// `word` for the element type and the lanes that a name such as `moa_exp_f32x8` ends in.
std::string renamed(std::string_view word, const std::string &element, const std::string &lanes) {
  const bool isVector = word.ends_with("xN");
  word.remove_suffix(isVector ? 2 : 0);
  const std::string lane = element.ends_with("f16") ? "f32" : element == "i8" || element == "bool" ? "i32" : element;
  std::string name(word);
  if (const std::size_t letter = std::string_view("ETIU").find(word.back());
      letter < 4 && word[word.size() - 2] == '_') {
    const std::string type = letter == 0 ? element : letter == 1 ? lane : (letter == 2 ? "i" : "u") + lane.substr(1);
    static const std::map<std::string, std::string> scalars = {
        {"bool", "uint8_t"}, {"i8", "int8_t"},    {"i32", "int32_t"},   {"i64", "int64_t"}, {"u32", "uint32_t"},
        {"u64", "uint64_t"}, {"f16", "uint16_t"}, {"bf16", "uint16_t"}, {"f32", "float"},   {"f64", "double"}};
    name.pop_back();
    name = name == "moa_" && !isVector ? scalars.at(type) : name + type;
  }
  return word == "MOA_LANES" ? lanes : isVector ? concat(name, "x", lanes) : name;
}

class HelperCollector {
public:
  explicit HelperCollector(const std::string &target) : target_(target) {}

  /// Passes over a name that the prelude does not define.
  void add(std::string_view word) {
    if (!seen_.insert(word).second) {
      return;
    }
    const std::string stem(word.substr(0, word.rfind('_') + 1));
    const std::string suffix(word.substr(stem.size()));
    const std::string element = suffix.substr(0, suffix.find('x'));
    const std::string lanes = suffix.substr(std::min(element.size() + 1, suffix.size()));
    const std::string generic = lanes.empty() ? "" : "xN";
    for (const std::string &name : {std::string(word), stem + "E" + generic, stem + "T" + generic}) {
      const auto [first, last] = preludeDefinitions().equal_range(name);
      const auto found = std::find_if(first, last, [&](const auto &entry) { return entry.second.isFor(element); });
      if (found != last) {
        define(word, found->second.text, name == word ? "" : element, lanes);
        return;
      }
    }
  }

  [[nodiscard]] const std::string &text() const { return text_; }

private:
  void define(std::string_view name, std::string_view pattern, const std::string &element, const std::string &lanes) {
    std::string text;
    const auto *copied = pattern.begin();
    for (const std::string_view word : preludeWordsOf(pattern)) {
      text.append(copied, word.begin()).append(element.empty() ? word : renamed(word, element, lanes));
      copied = word.end();
    }
    text.append(copied, pattern.data() + pattern.size());
    // One paragraph may define several names.
    const auto [kept, isNew] = texts_.insert(text);
    if (!isNew) {
      return;
    }
    std::ranges::for_each(preludeWordsOf(*kept), [&](std::string_view word) { add(word); });
    if (target_ == "openacc" && text.find("static inline") != std::string::npos) {
      text.insert(0, "#pragma acc routine seq\n");
    }
    // Several files of the other targets may be included in one translation unit.
    text_ += target_ == "cpu"
                 ? concat("\n", text, "\n")
                 : concat("\n#ifndef MOA_HAS_", name, "\n#define MOA_HAS_", name, "\n", text, "\n#endif\n");
  }

  const std::string &target_;
  /// Views into the sources and `texts_`.
  std::unordered_set<std::string_view> seen_;
  std::set<std::string> texts_;
  std::string text_;
};

} // namespace

std::string helperName(std::string_view stem, Type type, int lanes) {
  return concat("moa_", stem, stem.empty() ? "" : "_", typeName(type == Type::Index ? Type::I64 : type),
                lanes > 1 ? "x" + std::to_string(lanes) : "");
}

std::string cTypeOf(Type type, int lanes) {
  return lanes > 1 ? helperName("", type == Type::Bool ? Type::I32 : type, lanes)
                   : renamed("moa_E", std::string(typeName(type == Type::Index ? Type::I64 : type)), "");
}

std::string preludeHead(const std::string &target) {
  std::string text = "\n";
  for (const Paragraph &paragraph : paragraphsOf(headText)) {
    text += paragraph.isFor(target) ? concat(paragraph.text, "\n\n") : "";
  }
  return text;
}

std::string helpersFor(const std::vector<std::string> &sources, const std::string &target) {
  HelperCollector collector(target);
  for (const std::string &source : sources) {
    std::ranges::for_each(preludeWordsOf(source), [&](std::string_view word) { collector.add(word); });
  }
  return collector.text();
}

} // namespace moa::codegen
