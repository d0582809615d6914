#include "tests/random/program.h"

#include "compiler/check/notation.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <set>

namespace moa::fuzz {
namespace {

using Words = std::set<std::string>;

void insertWords(Words &words, const std::string &text) {
  std::string word;
  for (const char character : text + " ") {
    if (std::isalnum(static_cast<unsigned char>(character)) != 0) {
      word += character;
    } else if (!word.empty()) {
      words.insert(word);
      word.clear();
    }
  }
}

std::string declaration(const std::string &name, const std::string &type, const Shape &shape) {
  return fmt::format("{}: {}{}", name, type, shape.empty() ? "" : shapeText(shape));
}

std::string parametersOf(const Program &program) {
  std::string text;
  for (const Input &input : program.inputs) {
    std::string declared = declaration(input.value.text, input.type, input.value.shape);
    if (input.isCache) {
      declared.replace(declared.find("<t"), 2, "<t of T");
    }
    text += fmt::format("{}{}{}", text.empty() ? "" : ", ", input.isInOut ? "inout " : "", declared);
  }
  // Any size may be used in the body, so each must be declared.
  Words words;
  insertWords(words, text);
  for (const char *size : {"n", "m", "k"}) {
    text += words.contains(size) ? "" : fmt::format("{}has_{}: i8<{}>", text.empty() ? "" : ", ", size, size);
  }
  return text;
}

std::string plainType(Kind kind) {
  if (kind == Kind::Bool) {
    return "bool";
  }
  return kind == Kind::Integer ? "i32" : "f32";
}

bool isInput(const Program &program, const std::string &name) {
  return std::ranges::any_of(program.inputs, [&](const Input &input) { return input.value.text == name; });
}

} // namespace

Program pruned(Program program) {
  Words needed;
  for (const Store &store : program.stores) {
    insertWords(needed, store.value.text + " " + store.target);
  }
  for (std::size_t position = program.bindings.size(); position-- > 0;) {
    if (needed.contains(program.bindings[position].value.text)) {
      insertWords(needed, program.bindings[position].expression);
    }
  }
  for (std::size_t position = program.defs.size(); position-- > 0;) {
    if (needed.contains(program.defs[position].name)) {
      insertWords(needed, program.defs[position].text);
    }
  }
  std::erase_if(program.bindings, [&](const Binding &binding) { return !needed.contains(binding.value.text); });
  std::erase_if(program.defs, [&](const Def &def) { return !needed.contains(def.name); });
  // The cache declares the size t.
  std::erase_if(program.inputs,
                [&](const Input &input) { return !input.isCache && !needed.contains(input.value.text); });
  return program;
}

std::string specOf(const Program &program, const std::string &kernelName) {
  std::string text;
  for (const Def &def : program.defs) {
    text += def.text;
  }
  std::string body;
  for (const Binding &binding : program.bindings) {
    body += fmt::format("  {} = {}\n", binding.value.text, binding.expression);
  }
  std::string results;
  for (int number = 0; const Store &store : program.stores) {
    const std::string name =
        store.target.empty() ? fmt::format("{}{}", store.isLaw ? lawPrefix : "out", number++) : store.target;
    if (store.target.empty()) {
      results += (results.empty() ? "" : ", ") + declaration(name, store.type, store.value.shape);
    }
    body += fmt::format("  {} = {}\n", name, store.value.text);
  }
  std::string conditions;
  for (const std::string &condition : program.conditions) {
    conditions += (conditions.empty() ? " requires " : ", ") + condition;
  }
  return fmt::format("{}kernel {}({}) -> ({}){} {{\n{}}}\n", text, kernelName, parametersOf(program), results,
                     conditions, body);
}

std::vector<Program> simplifications(const Program &program) {
  std::vector<Program> candidates;
  const auto propose = [&](const auto &change) {
    Program candidate = program;
    change(candidate);
    candidate = pruned(std::move(candidate));
    if (candidate.bindings.size() + candidate.stores.size() < program.bindings.size() + program.stores.size()) {
      candidates.push_back(std::move(candidate));
    }
  };
  for (const Binding &binding : program.bindings) {
    propose(
        [&](Program &simpler) { simpler.stores = {{.value = binding.value, .type = plainType(binding.value.kind)}}; });
  }
  for (const Store &store : program.stores) {
    propose([&](Program &simpler) { simpler.stores = {store}; });
  }
  for (std::size_t position = program.bindings.size(); position-- > 0;) {
    const Value &value = program.bindings[position].value;
    if (!isInput(program, value.text)) {
      propose([&](Program &simpler) {
        simpler.inputs.push_back({.value = value, .type = plainType(value.kind)});
        simpler.bindings.erase(simpler.bindings.begin() + static_cast<std::ptrdiff_t>(position));
      });
    }
  }
  return candidates;
}

} // namespace moa::fuzz
