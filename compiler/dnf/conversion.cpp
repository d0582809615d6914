#include "compiler/dnf/conversion.h"

#include "compiler/dnf/dnf.h"

#include <algorithm>

namespace moa::dnf {
namespace {

bool isStoredAs(Type target, Expr value, const Signature &signature) {
  if (value.op() == Op::Intrinsic) {
    return isFloat(target) && value.name() == roundingName(target);
  }
  const Parameter *parameter = value.op() == Op::Load ? parameterNamed(signature, value.name()) : nullptr;
  return parameter != nullptr && parameter->type == target;
}

Expr narrowedToByte(Expr value) {
  const auto number = [](std::int64_t integer) { return integerConstant(Type::I32, integer); };
  const Expr wide = cast(Type::I32, value);
  if (isFloat(value.type())) {
    return minimum(maximum(wide, number(-128)), number(127));
  }
  return modulo(wide + number(128), number(256)) - number(128);
}

} // namespace

Expr convertedTo(Type target, Expr value, const Signature &signature) {
  if (valueType(target) == target) {
    return cast(target, value);
  }
  if (isStoredAs(target, value, signature)) {
    return value;
  }
  // Branch by branch, so that an append leaves the old entries visibly as they were.
  if (value.op() == Op::Select) {
    return select(value[0], convertedTo(target, value[1], signature), convertedTo(target, value[2], signature));
  }
  if (target == Type::I8) {
    return narrowedToByte(value);
  }
  return intrinsic(roundingName(target), Type::F32, 1, {isFloat(value.type()) ? value : cast(Type::F64, value)});
}

} // namespace moa::dnf
