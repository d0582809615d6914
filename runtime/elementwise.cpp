#include "runtime/elementwise.h"

#include "runtime/error.h"
#include "runtime/scalar.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace moa::runtime {
namespace {

template <class Visitor> void withValueType(ElementType type, Visitor visitor) {
  switch (type) {
  case ElementType::Bool:
    return visitor(std::uint8_t{});
  case ElementType::I32:
    return visitor(std::int32_t{});
  case ElementType::I64:
    return visitor(std::int64_t{});
  case ElementType::F32:
    return visitor(float{});
  case ElementType::F64:
    return visitor(double{});
  default:
    throw std::invalid_argument("arithmetic on a storage type");
  }
}

template <class T> T applyToReal(Unary op, T a) {
  switch (op) {
  case Unary::Negate:
    return -a;
  case Unary::Abs:
    return std::abs(a);
  case Unary::Floor:
    return std::floor(a);
  case Unary::Exp:
    return std::exp(a);
  case Unary::Log:
    return std::log(a);
  case Unary::Sqrt:
    return std::sqrt(a);
  case Unary::Tanh:
    return std::tanh(a);
  case Unary::Erf:
    return std::erf(a);
  case Unary::Sin:
    return std::sin(a);
  case Unary::Cos:
    return std::cos(a);
  default:
    throw std::invalid_argument("this function is not defined on floats");
  }
}

template <class T> T applyToInteger(Unary op, T a) {
  if (op == Unary::Not) {
    return a == 0;
  }
  expect(op == Unary::Negate || op == Unary::Abs, "this function is not defined on integers");
  return op == Unary::Negate || a < T{1} ? scalar::negate(a) : a;
}

/// One run of a binary operator, on plain pointers.
template <class T> struct Zip {
  std::byte *result;
  std::int64_t resultStep;
  const T *left;
  std::int64_t leftStep;
  const T *right;
  std::int64_t rightStep;
  std::int64_t length;

  template <class Function> void operator()(Function function) const {
    auto *out = reinterpret_cast<decltype(function(T{}, T{})) *>(result);
    for (std::int64_t position = 0; position < length; ++position) {
      out[position * resultStep] = function(left[position * leftStep], right[position * rightStep]);
    }
  }
};

template <class T> void zipOwnOperator(Binary op, const Zip<T> &zip) {
  if constexpr (std::is_floating_point_v<T>) {
    if (op == Binary::FloorDivide || op == Binary::Modulo) {
      return zip(op == Binary::FloorDivide ? scalar::realFloorDivide<T> : scalar::realModulo<T>);
    }
    expect(op == Binary::Divide || op == Binary::Power, "this operator is not defined on floats");
    zip([op](T a, T b) { return op == Binary::Divide ? a / b : std::pow(a, b); });
  } else if constexpr (std::is_signed_v<T>) {
    expect(op == Binary::FloorDivide || op == Binary::Modulo, "this operator is not defined on integers");
    zip(op == Binary::FloorDivide ? scalar::floorDivide<T> : scalar::modulo<T>);
  } else {
    expect(op == Binary::And || op == Binary::Or, "this operator is not defined on bool");
    zip([op](T a, T b) { return op == Binary::And ? a != 0 && b != 0 : a != 0 || b != 0; });
  }
}

template <class T> void zipOperator(Binary op, const Zip<T> &zip) {
  switch (op) {
  case Binary::Add:
    return zip([](T a, T b) { return scalar::add(a, b); });
  case Binary::Subtract:
    return zip(scalar::subtract<T>);
  case Binary::Multiply:
    return zip([](T a, T b) { return scalar::multiply(a, b); });
  case Binary::Min:
    return zip(scalar::min<T>);
  case Binary::Max:
    return zip(scalar::max<T>);
  case Binary::Equal:
  case Binary::NotEqual:
    return zip([op](T a, T b) { return (a == b) == (op == Binary::Equal); });
  case Binary::Less:
  case Binary::LessEqual:
    return zip([op](T a, T b) { return op == Binary::Less ? a < b : a <= b; });
  default:
    return zipOwnOperator(op, zip);
  }
}

Shape commonShape(std::initializer_list<const Array *> operands) {
  const Array *highest = *std::ranges::max_element(operands, {}, &Array::rank);
  for (const Array *operand : operands) {
    expect(operand->rank() == 0 || operand->shape() == highest->shape(), "the operands differ in shape");
  }
  return highest->shape();
}

std::int64_t stepOf(const Array &operand) { return operand.rank() == 0 ? 0 : 1; }

} // namespace

void combine(Binary op, Array &result, std::int64_t offset, const Run &left, const Run &right, std::int64_t length,
             std::int64_t resultStep) {
  const ElementType type = left.array.type();
  expect(type == right.array.type() && result.type() == resultType(op, type), "the operands differ in type");
  const bool divides = (op == Binary::FloorDivide || op == Binary::Modulo) && !isFloat(type);
  if (divides || left.array.mayHaveFaults() || right.array.mayHaveFaults()) {
    for (std::int64_t position = 0; position < length; ++position) {
      const std::int64_t rightAt = right.offset + position * right.step;
      const Faults own = divides && right.array.integer(rightAt) == 0 ? divisionFault : noFault;
      result.addFaults(offset + position * resultStep,
                       own | left.array.faults(left.offset + position * left.step) | right.array.faults(rightAt));
    }
  }
  withValueType(type, [&]<class T>(T) {
    zipOperator(op, Zip<T>{result.mutableData<std::byte>() + offset * (op >= Binary::Equal ? 1 : sizeof(T)), resultStep,
                           left.array.data<T>() + left.offset, left.step, right.array.data<T>() + right.offset,
                           right.step, length});
  });
}

Array map(Unary op, const Array &operand) {
  Array result(operand.type(), operand.shape());
  withValueType(operand.type(), [&]<class T>(T) {
    std::transform(operand.data<T>(), operand.data<T>() + operand.count(), result.mutableData<T>(), [op](T a) {
      if constexpr (std::is_floating_point_v<T>) {
        return applyToReal(op, a);
      } else {
        return applyToInteger(op, a);
      }
    });
  });
  for (std::int64_t offset = 0; operand.mayHaveFaults() && offset < operand.count(); ++offset) {
    result.addFaults(offset, operand.faults(offset));
  }
  return result;
}

Array map(Binary op, const Array &left, const Array &right) {
  Array result(resultType(op, left.type()), commonShape({&left, &right}));
  combine(op, result, 0, {left, 0, stepOf(left)}, {right, 0, stepOf(right)}, result.count());
  return result;
}

Array where(const Array &condition, const Array &ifTrue, const Array &ifFalse) {
  Array result(ifTrue.type(), commonShape({&condition, &ifTrue, &ifFalse}));
  for (std::int64_t offset = 0; offset < result.count(); ++offset) {
    const std::int64_t conditionAt = offset * stepOf(condition);
    const Array &chosen = condition.integer(conditionAt) != 0 ? ifTrue : ifFalse;
    result.copyFrom(offset, chosen, offset * stepOf(chosen));
    result.addFaults(offset, condition.faults(conditionAt));
  }
  return result;
}

} // namespace moa::runtime
