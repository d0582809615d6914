#include "runtime/conversion.h"

#include "runtime/error.h"
#include "runtime/format.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>

namespace moa::runtime {
namespace {

/// 2^(bits - 1), the first number that a signed integer type cannot hold.
double signedLimit(ElementType type) { return std::ldexp(1.0, (8 * static_cast<int>(byteSize(type))) - 1); }

std::int64_t saturate(ElementType type, double value) {
  const std::int64_t largest = std::numeric_limits<std::int64_t>::max() >> (64 - (8 * byteSize(type)));
  if (std::isnan(value)) {
    return 0;
  }
  if (std::abs(value) >= signedLimit(type)) {
    return value > 0 ? largest : -largest - 1;
  }
  return static_cast<std::int64_t>(value);
}

void castElement(Array &result, const Array &source, std::int64_t offset) {
  if (!isFloat(source.type())) {
    result.setInteger(offset, source.integer(offset));
  } else if (isFloat(result.type())) {
    result.setReal(offset, source.real(offset));
  } else if (result.type() == ElementType::Bool) {
    result.setInteger(offset, source.real(offset) != 0 ? 1 : 0);
  } else {
    result.setInteger(offset, saturate(result.type(), source.real(offset)));
  }
}

bool keepsValue(const Array &result, const Array &source, std::int64_t offset) {
  if (isFloat(source.type())) {
    return result.real(offset) == source.real(offset) && source.real(offset) < signedLimit(result.type());
  }
  const bool exceedsI64 = source.type() == ElementType::U64 && source.integer(offset) < 0;
  return !exceedsI64 && result.integer(offset) == source.integer(offset);
}

} // namespace

Array cast(ElementType type, const Array &array) {
  if (type == array.type()) {
    return array;
  }
  Array result(type, array.shape());
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    castElement(result, array, offset);
    result.addFaults(offset, array.faults(offset));
  }
  return result;
}

Array convertInput(ElementType type, const Array &array) {
  if (type == array.type()) {
    return array;
  }
  if (type == ElementType::BF16 && (array.type() == ElementType::U16 || array.type() == ElementType::I16)) {
    return array.reinterpreted(type);
  }
  Array result(type, array.shape());
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    if (isFloat(type) && array.type() == ElementType::U64) {
      result.setReal(offset, array.real(offset));
      continue;
    }
    castElement(result, array, offset);
    if (!isFloat(type) && !keepsValue(result, array, offset)) {
      const std::string place = array.rank() == 0 ? "" : " at " + toString(indexAt(offset, array.shape()));
      throw DataError(
          fmt::format("the value {}{} does not fit in {}", formatElement(array, offset), place, typeName(type)));
    }
  }
  return result;
}

} // namespace moa::runtime
