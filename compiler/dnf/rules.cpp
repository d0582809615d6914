#include "compiler/dnf/rules.h"

#include "compiler/dnf/conversion.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa::dnf {
namespace {

constexpr std::size_t longestUnrolled = 8;

template <typename Kind> const Kind &operationAt(const Site &site) { return std::get<Kind>(site.node().operation); }

const graph::Node &operandAt(const Site &site, std::size_t operand) { return *site.node().operands[operand]; }

Expr operandExtent(Site &site, std::size_t operand, std::size_t axis) {
  return site.resolve(operandAt(site, operand).shape[axis]);
}

Index resolvedShape(Site &site, const Index &shape) {
  return mapped(shape, [&](Expr extent) { return site.resolve(extent); });
}

Index between(const Index &index, std::size_t begin, std::size_t end) {
  return {index.begin() + static_cast<std::ptrdiff_t>(begin), index.begin() + static_cast<std::ptrdiff_t>(end)};
}

Index leading(const Index &index, std::size_t count) { return between(index, 0, count); }
Index following(const Index &index, std::size_t count) { return between(index, count, index.size()); }

Index joined(Index left, const Index &right) {
  append(left, right);
  return left;
}

Expr applied(Site &site, Op op, Expr left, Expr right) {
  if ((op == Op::FloorDivide || op == Op::Modulo) && isInteger(right.type()) &&
      !site.facts().proves(binary(Op::NotEqual, toIndex(right), indexConstant(0)))) {
    site.mayFault();
  }
  return site.dependingOn(0, left, site.dependingOn(1, right, combine(op, left, right)));
}

// i psi A = A[i]
Expr psiOfInput(Site &site) {
  const Parameter &parameter = site.signature().parameters[operationAt<graph::Input>(site).parameter];
  if (parameter.role == Role::Input && parameter.shape.empty()) {
    return namedVariable(parameter.name, site.node().type);
  }
  return load(parameter.name, site.node().type, site.index());
}

// <> psi c = c
Expr psiOfLiteral(Site &site) {
  const auto &literal = operationAt<graph::Literal>(site);
  return constantOf(site.node().type, {literal.integer, literal.real});
}

// <> psi n = n
Expr psiOfIndexValue(Site &site) { return cast(Type::I64, site.resolve(operationAt<graph::IndexValue>(site).value)); }

/// By halves, so that a long vector is a shallow formula.
Expr selectRow(Site &site, std::size_t begin, std::size_t end) {
  if (end - begin == 1) {
    return site.element(begin, following(site.index(), 1));
  }
  const std::size_t middle = begin + ((end - begin) / 2);
  const Expr low = selectRow(site, begin, middle);
  const Expr high = selectRow(site, middle, end);
  return select(less(site.index()[0], indexConstant(static_cast<std::int64_t>(middle))), low, high);
}

// (<i> ++ j) psi <A0, A1, ...> = j psi Ai
Expr psiOfStack(Site &site) {
  const graph::Node &node = site.node();
  return node.operands.empty() ? cast(node.type, indexConstant(0)) : selectRow(site, 0, node.operands.size());
}

// i psi (A f B) = (i psi A) f (i psi B), where i psi a = a for a scalar a
Expr psiOfMap(Site &site) {
  std::vector<Expr> values;
  values.reserve(site.node().operands.size());
  for (std::size_t operand = 0; operand < site.node().operands.size(); ++operand) {
    values.push_back(site.sharedElement(operand, leading(site.index(), operandAt(site, operand).rank())));
  }
  const Op op = operationAt<graph::Map>(site).op;
  if (op == Op::Select) {
    return site.dependingOn(0, values[0], select(values[0], values[1], values[2]));
  }
  return values.size() == 1 ? unary(op, values[0]) : applied(site, op, values[0], values[1]);
}

// i psi T(A) = T(i psi A)
Expr psiOfCast(Site &site) {
  const Type target = operationAt<graph::Cast>(site).target;
  const Expr value = site.element(0, site.index());
  return site.isOnlyStored() && value.type() == valueType(target) ? value
                                                                  : convertedTo(target, value, site.signature());
}

// <i> psi iota n = i
Expr psiOfIota(Site &site) { return cast(Type::I64, site.index()[0]); }

// (i ++ j) psi (P psi A) = ((i psi P) ++ j) psi A
Expr psiOfPsi(Site &site) {
  const graph::Node &selector = operandAt(site, 0);
  const Index frame = leading(site.index(), selector.rank() - 1);
  std::vector<Expr> components;
  Index selected;
  for (std::int64_t axis = 0; axis < selector.shape.back().integer(); ++axis) {
    components.push_back(site.sharedElement(0, joined(frame, {indexConstant(axis)})));
    selected.push_back(toSubscript(components.back()));
  }
  Expr result = site.sharedElement(1, joined(selected, following(site.index(), frame.size())));
  for (std::size_t axis = 0; axis < selected.size(); ++axis) {
    result = site.dependingOn(0, components[axis], site.inRange(selected[axis], operandExtent(site, 1, axis), result));
  }
  return result;
}

// <i> psi (k take A) = <i> psi A;      <i> psi (-k take A) = <s - k + i> psi A
// <i> psi (k drop A) = <i + k> psi A;  <i> psi (-k drop A) = <i> psi A
template <typename Kind> Expr psiOfCut(Site &site) {
  constexpr bool takes = std::is_same_v<Kind, graph::Take>;
  const auto &cuts = operationAt<Kind>(site).cuts;
  Index at = site.index();
  for (std::size_t axis = 0; axis < cuts.size(); ++axis) {
    if (cuts[axis].fromEnd == takes) {
      at[axis] = takes ? at[axis] + operandExtent(site, 0, axis) - site.resolve(cuts[axis].count)
                       : at[axis] + site.resolve(cuts[axis].count);
    }
  }
  return site.element(0, at);
}

// <i> psi rev A = <s - 1 - i> psi A
Expr psiOfReverse(Site &site) {
  Index at = site.index();
  at[0] = operandExtent(site, 0, 0) - 1 - at[0];
  return site.element(0, at);
}

/// ((i + j) mod s + k) mod s = (i + j + k) mod s, for the positions `at` and amounts in sizes, which cannot overflow.
Expr withRotationsJoined(Expr element, const Index &at) {
  const auto isIndex = [](Expr variable) { return variable.type() == Type::Index; };
  return rewrite(element, [&](Expr node) {
    if (node.op() != Op::Modulo || !isIndex(node) || readsMemory(node) ||
        !std::ranges::all_of(node.freeVariables(), isIndex)) {
      return node;
    }
    const auto inner = std::ranges::find_if(at, [&](Expr position) {
      return position.op() == Op::Modulo && position[1] == node[1] && isInSizes(node[0] - position);
    });
    return inner == at.end() ? node : modulo(node[0] - *inner + (*inner)[0], node[1]);
  });
}

// <i> psi (k rot A) = <(i + k) mod s> psi A
Expr psiOfRotate(Site &site) {
  const auto &amounts = operationAt<graph::Rotate>(site).amounts;
  Index at = site.index();
  for (std::size_t axis = 0; axis < amounts.size(); ++axis) {
    const Expr extent = operandExtent(site, 0, axis);
    if (!isConstant(extent, 0)) {
      const Expr amount = site.resolve(amounts[axis]);
      // An amount that may be near 2^63 has no room for the index to be added.
      const bool isWide =
          std::ranges::any_of(collect(amount, Op::Cast), [](Expr wide) { return wide[0].type() == Type::I64; });
      at[axis] = modulo(at[axis] + (isWide ? modulo(amount, extent) : amount), extent);
    }
  }
  return withRotationsJoined(site.element(0, at), at);
}

// i psi (p tran A) = j psi A, where j[p[a]] = i[a]
Expr psiOfTranspose(Site &site) {
  const auto &permutation = operationAt<graph::Transpose>(site).permutation;
  Index at(permutation.size());
  for (std::size_t axis = 0; axis < permutation.size(); ++axis) {
    at[permutation[axis]] = site.index()[axis];
  }
  return site.element(0, at);
}

// <i> psi (A # B) = where(i < s, <i> psi A, <i - s> psi B)
Expr psiOfCatenate(Site &site) {
  const Expr split = operandExtent(site, 0, 0);
  Index shifted = site.index();
  shifted[0] = shifted[0] - split;
  const Expr left = site.element(0, site.index());
  const Expr right = site.element(1, shifted);
  return select(less(site.index()[0], split), left, right);
}

/// A place between axes in each of two shapes.
struct Seam {
  std::size_t shape = 0;
  std::size_t source = 0;
};

/// The nearest seam after `from` with equal counts before it, or after it.
Seam nextSeam(Seam from, const Index &shape, const Index &source, const Facts &facts) {
  const auto agree = [&](const Index &left, const Index &right) {
    return facts.simplify(productOf(left)) == facts.simplify(productOf(right));
  };
  for (std::size_t inShape = from.shape + 1; inShape < shape.size(); ++inShape) {
    for (std::size_t inSource = from.source + 1; inSource < source.size(); ++inSource) {
      if (agree(between(shape, from.shape, inShape), between(source, from.source, inSource)) ||
          agree(between(shape, inShape, shape.size()), between(source, inSource, source.size()))) {
        return {.shape = inShape, .source = inSource};
      }
    }
  }
  return {.shape = shape.size(), .source = source.size()};
}

/// The index in `source` with the row-major offset that `index` has in `shape`. Runs of axes with equal counts are
/// converted apart, so an axis that a reshape leaves alone keeps its index.
Index reshapedIndex(const Index &index, const Index &shape, const Index &source, const Facts &facts) {
  if (contains(source, indexConstant(0))) {
    return Index(source.size(), indexConstant(0));
  }
  Index result;
  for (Seam from; from.source < source.size();) {
    const Seam to = nextSeam(from, shape, source, facts);
    const Expr offset = gamma(between(index, from.shape, to.shape), between(shape, from.shape, to.shape));
    for (std::size_t axis = from.source; axis < to.source; ++axis) {
      const Expr rows = floorDivide(offset, productOf(between(source, axis + 1, to.source)));
      result.push_back(facts.simplify(axis == from.source ? rows : modulo(rows, source[axis])));
    }
    from = to;
  }
  return result;
}

// i psi (s reshape A) = ungamma(gamma(i, s), rho A) psi A
Expr psiOfReshape(Site &site) {
  const graph::Node &source = operandAt(site, 0);
  if (source.rank() == 0) {
    return site.sharedElement(0, {});
  }
  const Index shape = resolvedShape(site, site.node().shape);
  return site.element(0, reshapedIndex(site.index(), shape, resolvedShape(site, source.shape), site.facts()));
}

// j psi (f red A) = f over 0 <= i < s of (<i> ++ j) psi A
Expr psiOfReduce(Site &site) {
  const Op reducer = operationAt<graph::Reduce>(site).reducer;
  // Such as `pi rho A`, which is then index arithmetic.
  if (const graph::Node &list = operandAt(site, 0); list.as<graph::Stack>() != nullptr && list.weak &&
                                                    isInteger(list.type) && list.operands.size() <= longestUnrolled) {
    Expr total = identityOf(reducer, list.type);
    for (std::int64_t row = 0; row < std::ssize(list.operands); ++row) {
      total = binary(reducer, total, site.element(0, joined({indexConstant(row)}, site.index())));
    }
    return total;
  }
  const Expr extent = operandExtent(site, 0, 0);
  const Expr row = site.bind(extent);
  return reduce(reducer, row, extent, site.element(0, joined({row}, site.index())));
}

// (<i> ++ j) psi (f scan A) = f over 0 <= k <= i of (<k> ++ j) psi A
Expr psiOfScan(Site &site) {
  const Op reducer = operationAt<graph::Scan>(site).reducer;
  if (const auto stored = site.scanned(reducer, site.element(0, site.index()))) {
    return *stored;
  }
  const Expr extent = site.index()[0] + 1;
  const Expr row = site.bind(extent);
  return reduce(reducer, row, extent, site.element(0, joined({row}, following(site.index(), 1))));
}

// (i ++ j) psi (A f.g B) = f over 0 <= k < s of ((i ++ <k>) psi A) g ((<k> ++ j) psi B)
Expr psiOfInner(Site &site) {
  const auto &inner = operationAt<graph::Inner>(site);
  const std::size_t kept = operandAt(site, 0).rank() - 1;
  const Expr extent = operandExtent(site, 0, kept);
  const Expr contracted = site.bind(extent);
  const Expr left = site.sharedElement(0, joined(leading(site.index(), kept), {contracted}));
  const Expr right = site.sharedElement(1, joined({contracted}, following(site.index(), kept)));
  return reduce(inner.reducer, contracted, extent, cast(site.node().type, applied(site, inner.combiner, left, right)));
}

// (i ++ j) psi (A outer.g B) = (i psi A) g (j psi B)
Expr psiOfOuter(Site &site) {
  const std::size_t split = operandAt(site, 0).rank();
  const Expr left = site.sharedElement(0, leading(site.index(), split));
  const Expr right = site.sharedElement(1, following(site.index(), split));
  return applied(site, operationAt<graph::Outer>(site).combiner, left, right);
}

// (i ++ j) psi (each i in s: A) = j psi A
Expr psiOfEach(Site &site) {
  return site.sharedElement(0, following(site.index(), operationAt<graph::Each>(site).indices.size()));
}

// i psi (A, provided that c) = checked(c, i psi A)
Expr psiOfGuard(Site &site) {
  const auto &guard = operationAt<graph::Guard>(site);
  const Expr holds = site.resolve(guard.holds);
  const Expr value = site.element(0, site.index());
  site.mayFault();
  if (guard.otherwise != Status::DivisionByZero) {
    return checked(holds, value);
  }
  const Expr fault = floorDivide(integerConstant(Type::I64, 1), integerConstant(Type::I64, 0));
  return select(holds, value, cast(value.type(), fault));
}

constexpr auto psiOfTake = psiOfCut<graph::Take>;
constexpr auto psiOfDrop = psiOfCut<graph::Drop>;
constexpr std::string_view oneMatrix = "A: f32<m, n>";

// clang-format off
constexpr std::array<Rule, std::variant_size_v<graph::Operation>> ruleTable{{
  {"input",     psiOfInput,      {oneMatrix, "i, j", "m, n", "A", "<i, j> psi A", ""}},
  {"literal",   psiOfLiteral,    {"", "", "", "2.5", "2.5", ""}},
  {"size",      psiOfIndexValue, {oneMatrix, "", "", "tau A", "m * n", ""}},
  {"vector",    psiOfStack,      {"a: f32, b: f32", "i", "2", "<a, b>", "where(i < 1, a, b)", ""}},
  {"scalar function", psiOfMap,  {"A: f32<n>, b: f32", "i", "n", "A - b", "<i> psi A - b", ""}},
  {"cast",      psiOfCast,       {"A: f32<n>", "i", "n", "i32(A)", "i32(<i> psi A)", ""}},
  {"iota",      psiOfIota,       {"A: f32<n>", "i", "n", "iota n", "i", ""}},
  {"psi",       psiOfPsi,        {oneMatrix, "j", "n", "<1> psi A", "<1, j> psi A", "m > 1"}},
  {"take",      psiOfTake,       {"A: f32<n>, B: f32<k>", "i", "k", "-k take A", "<n - k + i> psi A", "k <= n"}},
  {"drop",      psiOfDrop,       {"A: f32<n>, B: f32<k>", "i", "n - k", "k drop A", "<i + k> psi A", "k <= n"}},
  {"reverse",   psiOfReverse,    {"A: f32<n>", "i", "n", "rev A", "<n - 1 - i> psi A", ""}},
  {"rotate",    psiOfRotate,     {"A: f32<n>, k: i32", "i", "n", "k rot A", "<(i + k) mod n> psi A", ""}},
  {"transpose", psiOfTranspose,  {oneMatrix, "j, i", "n, m", "tran A", "<i, j> psi A", ""}},
  {"catenate",  psiOfCatenate,   {"A: f32<m>, B: f32<n>", "i", "m + n", "A # B",
                                  "where(i < m, <i> psi A, <i - m> psi B)", ""}},
  {"reshape",   psiOfReshape,    {oneMatrix, "i, j", "n, m", "<n, m> reshape A",
                                  "ungamma(gamma(<i, j>, <n, m>), rho A) psi A", ""}},
  {"ravel",     psiOfReshape,    {oneMatrix, "k", "m * n", "rav A", "<k div n, k mod n> psi A", ""}},
  {"reduce",    psiOfReduce,     {oneMatrix, "j", "n", "+red A", "+red each <i> in <m>: <i, j> psi A", ""}},
  {"scan",      psiOfScan,       {"A: f32<n>", "i", "n", "+scan A", "+red each <k> in <i + 1>: <k> psi A", ""}},
  {"inner product", psiOfInner,  {"A: f32<m, s>, B: f32<s, n>", "i, j", "m, n", "A +.* B",
                                  "+red each <k> in <s>: <i, k> psi A * <k, j> psi B", ""}},
  {"outer product", psiOfOuter,  {"A: f32<m>, B: f32<n>", "i, j", "m, n", "A outer.- B", "<i> psi A - <j> psi B", ""}},
  {"each",      psiOfEach,       {oneMatrix, "i, j", "m, n", "each <k> in <m>: <k> psi A", "<i, j> psi A", ""}},
  {"guard",     psiOfGuard,      {"A: f32<n>, k: i32<1>", "", "", "+red (<0> psi k) take A",
                                  "+red each <i> in <(<0> psi k)>: <i> psi A", ""}},
}};
// clang-format on

} // namespace

std::span<const Rule> psiRules() { return ruleTable; }

} // namespace moa::dnf
