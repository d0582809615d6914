#include "runtime/format.h"

#include <fmt/core.h>

#include <cmath>

namespace moa::runtime {
namespace {

void appendItems(std::string &text, const Array &array, std::size_t axis, std::int64_t &offset, std::size_t margin) {
  const bool isLastAxis = axis + 1 == array.rank();
  for (std::int64_t position = 0; position < array.shape()[axis]; ++position) {
    if (position > 0) {
      text += isLastAxis ? ", " : ",\n" + std::string(margin + axis + 1, ' ');
    }
    if (isLastAxis) {
      text += formatElement(array, offset++);
    } else {
      text += '[';
      appendItems(text, array, axis + 1, offset, margin);
      text += ']';
    }
  }
}

} // namespace

std::string formatElement(const Array &array, std::int64_t offset) {
  if (array.type() == ElementType::Bool) {
    return array.integer(offset) != 0 ? "true" : "false";
  }
  if (array.type() == ElementType::U64) {
    return std::to_string(array.data<std::uint64_t>()[offset]);
  }
  if (!isFloat(array.type())) {
    return std::to_string(array.integer(offset));
  }
  const double value = array.real(offset);
  if (std::isnan(value)) {
    return "nan";
  }
  return array.type() == ElementType::F64 ? fmt::format("{}", value) : fmt::format("{}", static_cast<float>(value));
}

std::string formatArray(const Array &array, std::size_t margin) {
  if (array.rank() == 0) {
    return formatElement(array, 0);
  }
  if (array.count() == 0 && array.rank() > 1) {
    return toString(array.shape()) + " reshape <>";
  }
  std::string items;
  std::int64_t offset = 0;
  appendItems(items, array, 0, offset, margin);
  return array.rank() == 1 ? "<" + items + ">" : "[" + items + "]";
}

} // namespace moa::runtime
