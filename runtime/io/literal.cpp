#include "runtime/io/literal.h"

#include "runtime/error.h"
#include "runtime/io/scanner.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <optional>
#include <utility>

namespace moa::runtime {
namespace {

using Spellings = std::pair<std::string_view, std::string_view>;

constexpr auto literalBrackets = std::to_array<Spellings>({{"<", ">"}, {"[", "]"}});

/// What comes with numbers that are copied from a paper, a web page or a file that Windows saved.
constexpr auto pastedForms = std::to_array<Spellings>({
    {"⟨", "<"},
    {"\u2329", "<"},
    {"\u3008", "<"},
    {"⟩", ">"},
    {"\u232A", ">"},
    {"\u3009", ">"},
    {"−", "-"},
    {"–", "-"},
    {"∞", "inf"},
    {"\u00A0", " "},
    {"\uFEFF", ""},
});

std::string inPlainForms(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const auto form =
        std::ranges::find_if(pastedForms, [&](const Spellings &one) { return text.starts_with(one.first); });
    plain += form == pastedForms.end() ? text.substr(0, 1) : form->second;
    text.remove_prefix(form == pastedForms.end() ? 1 : form->first.size());
  }
  return plain;
}

struct LiteralNumber {
  ElementType type;
  std::int64_t integer;
  double real;
};

std::optional<LiteralNumber> parseNumber(const std::string &word) {
  if (word == "true" || word == "True") {
    return LiteralNumber{ElementType::Bool, 1, 1};
  }
  if (word == "false" || word == "False") {
    return LiteralNumber{ElementType::Bool, 0, 0};
  }
  const char *end = word.data() + word.size();
  char *realEnd = nullptr;
  const double real = std::strtod(word.c_str(), &realEnd);
  if (word.empty() || realEnd != end) {
    return std::nullopt;
  }
  std::int64_t integer = 0;
  const auto [integerEnd, error] = std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, integer);
  return LiteralNumber{error == std::errc() && integerEnd == end ? ElementType::I64 : ElementType::F64, integer, real};
}

/// Appends the numbers of one item and returns its shape.
Shape parseItem(Scanner &scanner, std::vector<LiteralNumber> &numbers, int depth);

Shape parseItems(Scanner &scanner, std::string_view closing, std::vector<LiteralNumber> &numbers, int depth) {
  constexpr int maxDepth = 64;
  if (depth > maxDepth) {
    throw DataError(fmt::format("the literal has more than {} axes", maxDepth));
  }
  Shape itemShape;
  std::int64_t count = 0;
  for (; !scanner.accept(closing); ++count) {
    if (scanner.atEnd()) {
      scanner.require(closing);
    }
    const Shape shape = parseItem(scanner, numbers, depth);
    if (count > 0 && shape != itemShape) {
      throw DataError(fmt::format("the literal is ragged: an item of shape {} follows one of shape {}", toString(shape),
                                  toString(itemShape)));
    }
    itemShape = shape;
    scanner.accept(",");
  }
  return joined(Shape{count}, itemShape);
}

Shape parseItem(Scanner &scanner, std::vector<LiteralNumber> &numbers, int depth) {
  for (const auto &[opening, closing] : literalBrackets) {
    if (scanner.accept(opening)) {
      return parseItems(scanner, closing, numbers, depth + 1);
    }
  }
  Scanner before = scanner;
  const auto number = parseNumber(std::string(scanner.word()));
  if (!number) {
    before.fail("a number");
  }
  numbers.push_back(*number);
  return {};
}

Array parseArray(Scanner &scanner) {
  std::vector<LiteralNumber> numbers;
  const Shape shape = parseItem(scanner, numbers, 0);
  const auto widest = std::ranges::max_element(numbers, {}, &LiteralNumber::type);
  Array array(widest == numbers.end() ? ElementType::I64 : widest->type, shape);
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    if (isFloat(array.type())) {
      array.setReal(offset, numbers[offset].real);
    } else {
      array.setInteger(offset, numbers[offset].integer);
    }
  }
  return array;
}

Array reshapedLiteral(const Array &extents, const Array &elements) {
  if (extents.type() != ElementType::I64 || extents.rank() > 1) {
    throw DataError("the shape before 'reshape' must be a vector of integers");
  }
  const Shape shape(extents.data<std::int64_t>(), extents.data<std::int64_t>() + extents.count());
  if (countOf(shape) != elements.count()) {
    throw DataError(fmt::format("{} elements cannot take the shape {}", elements.count(), toString(shape)));
  }
  return elements.section(0, shape);
}

} // namespace

bool looksLikeLiteral(std::string_view text) {
  const std::string plain = inPlainForms(text);
  Scanner scanner(plain, "the literal");
  return std::ranges::any_of(literalBrackets, [&](const auto &pair) { return scanner.sees(pair.first); }) ||
         (parseNumber(std::string(scanner.word())) && scanner.atEnd());
}

Array parseLiteral(std::string_view text) {
  const std::string plain = inPlainForms(text);
  Scanner scanner(plain, "the literal");
  Array array = parseArray(scanner);
  if (scanner.accept("reshape")) {
    array = reshapedLiteral(array, parseArray(scanner));
  }
  if (!scanner.atEnd()) {
    scanner.fail("nothing more");
  }
  return array;
}

} // namespace moa::runtime
