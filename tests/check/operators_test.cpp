#include "compiler/check/notation.h"
#include "tests/check/checking.h"

#include <initializer_list>
#include <utility>

namespace moa::test {
namespace {

using Expectations = std::initializer_list<std::pair<std::string, std::string>>;

/// `f32<2, 3>`, after `weak` if it is.
void expectTypes(Expectations cases) {
  const std::vector<ExpressionInput> inputs{{.name = "A", .shape = {2, 3}},
                                            {.name = "B", .shape = {3, 4}},
                                            {.name = "T", .shape = {2, 3, 4}},
                                            {.name = "x", .shape = {3}},
                                            {.name = "d", .type = Type::F64},
                                            {.name = "h", .type = Type::F16},
                                            {.name = "c", .type = Type::I8},
                                            {.name = "i", .type = Type::I32},
                                            {.name = "l", .type = Type::I64},
                                            {.name = "b", .type = Type::Bool},
                                            {.name = "G", .type = Type::I32, .shape = {5, 6, 2}},
                                            {.name = "s", .type = Type::I64, .shape = {2}, .integers = {6, 1}}};
  for (const auto &[expression, expected] : cases) {
    const CheckResult result = checkExpression(expression, inputs);
    ASSERT_EQ(render(result.diagnostics), "") << expression;
    const graph::Node &value = *result.kernels.at(0).outputs.at(0).value;
    EXPECT_EQ((value.weak ? "weak " : "") + std::string(typeName(value.type)) +
                  (value.shape.empty() ? "" : shapeText(value.shape)),
              expected)
        << expression;
  }
}

TEST(Types, StorageTypesWidenWhenRead) {
  expectTypes(
      {{"h", "f32"}, {"c", "i32"}, {"bf16(d)", "f32"}, {"i8(d)", "i32"}, {"i64(2)", "i64"}, {"bool(x)", "bool<3>"}});
}

TEST(Types, WeakValuesTakeTheTypeThatTheyMeet) {
  expectTypes({{"1 + 2", "weak i64"},
               {"1 / 2", "weak f64"},
               {"exp(iota 2)", "weak f64<2>"},
               {"where(b, 0, -inf)", "weak f64"},
               {"tau A", "weak i64"},
               {"x * 0.5", "f32<3>"},
               {"i + 1", "i32"},
               {"i + 0.5", "f32"},
               {"l + 0.5", "f64"},
               {"<1, h>", "f32<2>"},
               {"<> # x", "f32<3>"},
               {"f64(1) * x", "f64<3>"}});
}

TEST(Types, TheWiderWinsAndAFloatBeatsAnInteger) {
  expectTypes({{"i + l", "i64"},
               {"l + h", "f32"},
               {"h + d", "f64"},
               {"i / i", "f32"},
               {"l / 2", "f64"},
               {"sqrt(i)", "f32"},
               {"abs(i)", "i32"},
               {"floor(l)", "i64"},
               {"i div 2", "i32"},
               {"d mod 2", "f64"}});
}

TEST(Types, BoolIsAnI32InArithmetic) {
  expectTypes({{"b + b", "i32"},
               {"-b", "i32"},
               {"b * 0.5", "f32"},
               {"+red x > 0", "bool"},
               {"+red (x > 0)", "i32"},
               {"and red (x > 0)", "bool"},
               {"where(b, b, not b)", "bool"},
               {"b # b", "bool<2>"},
               {"(A > 0) or.and (B > 0)", "bool<2, 4>"},
               {"A +.== B", "i32<2, 4>"},
               {"x outer.> x", "bool<3, 3>"}});
}

TEST(Shapes, OfIndexing) {
  expectTypes({{"rho T", "weak i64<3>"},
               {"rho d", "weak i64<0>"},
               {"iota <2 3>", "weak i64<2, 3, 2>"},
               {"iota <>", "weak i64<0>"},
               {"(iota rho T) psi T", "f32<2, 3, 4>"},
               {"1 psi T", "f32<3, 4>"},
               {"<> psi T", "f32<2, 3, 4>"},
               {"G psi T", "f32<5, 6, 4>"},
               {"gamma(<1 2>, rho A)", "weak i64"},
               {"gamma(<i 2>, rho A)", "i64"},
               {"pi <i 2>", "i64"},
               {"ungamma(i, rho T)", "i32<3>"},
               {"each <j, k> in <5 0>: x", "f32<5, 0, 3>"}});
}

TEST(Shapes, OfRearrangement) {
  expectTypes({{"rav d", "f64<1>"},
               {"<4 6> reshape T", "f32<4, 6>"},
               {"s reshape A", "f32<6, 1>"},
               {"<2 0> reshape d", "f64<2, 0>"},
               {"<1 -2> take T", "f32<1, 2, 4>"},
               {"<-1 3> drop T", "f32<1, 0, 4>"},
               {"<1 i> rot T", "f32<2, 3, 4>"},
               {"tran T", "f32<4, 3, 2>"},
               {"<1 2 0> tran T", "f32<3, 4, 2>"},
               {"A # x", "f32<3, 3>"},
               {"x # A # A", "f32<5, 3>"},
               {"x # 1", "f32<4>"},
               {"<x, x>", "f32<2, 3>"}});
}

TEST(Shapes, OfProducts) {
  expectTypes({{"max red T", "f32<3, 4>"},
               {"*scan T", "f32<2, 3, 4>"},
               {"A min.+ B", "f32<2, 4>"},
               {"x +.* x", "f32"},
               {"A outer.* x", "f32<2, 3, 3>"},
               {"def g(a, b) = a * b + 1; A +.g B", "f32<2, 4>"}});
}

TEST(Shapes, MayBeComputedWithAnyOperator) {
  expectTypes({{"(rev -1 drop rho T) reshape 0", "weak i64<3, 2>"},
               {"((pi 2 take rho T) # 2 drop rho T) reshape T", "f32<6, 4>"},
               {"(1 rot iota dim T) tran T", "f32<3, 4, 2>"},
               {"(+scan rho A) reshape d", "f64<2, 5>"},
               {"(each <j> in <2>: where(j == 0, 7, 1)) reshape d", "f64<7, 1>"},
               {"ungamma(23, rho T) take T", "f32<1, 2, 3>"},
               {"(each <j> in <2>: <1 - j> psi rho A) reshape A", "f32<3, 2>"},
               {"(<<0 1>, <1 0>> +.* rho A) reshape A", "f32<3, 2>"},
               {"i32(2.9) take x", "f32<2>"},
               {"(+red omega<dim T - 1>) T", "f32<2, 4>"}});
}

TEST(Omega, LinesFramesUpOnTheirLastAxes) {
  expectTypes({{"(+red omega<1>) T", "f32<2, 3>"},
               {"T (- omega<1,0>) x", "f32<2, 3, 4>"},
               {"T (+ omega<1,0>) A", "f32<2, 3, 4>"},
               {"(where omega<0,1,0>)(x > 0, T, d)", "f64<2, 3, 4>"},
               {"((rho omega<1>) omega<2>) T", "weak i64<2, 3, 1>"},
               {"2 (take omega<0,1>) T", "f32<2, 3, 2>"},
               {"T (# omega<2,1>) <0> psi B", "f32<2, 4, 4>"},
               {"(iota 3) (rot omega<0,1>) B", "f32<3, 4>"}});
}

TEST(Omega, ContractsTheLastAxisOnlyWhereTheFirstIsRuledOut) {
  expectTypes(
      {{"x (+.* omega<1,2>) B", "f32<4>"}, {"x (+.* omega<1,2>) A", "f32<2>"}, {"A (+.* omega<2,2>) A", "f32<2, 2>"}});
  const std::string spec = "kernel k(q: f32<d>, K: f32<n, d>) -> (s: f32<n>) { s = q (+.* omega<1,2>) K }";
  EXPECT_EQ(countOf<graph::Transpose>(kernelOf(spec, {.fixedSizes = {{"d", 4}, {"n", 4}}})), 1);
  EXPECT_EQ(codesOf(checkText("def dot(a, b) = a +.* b\n"
                              "kernel k(q: f32<d>, K: f32<n, d>) -> (s: f32<n>) { s = q (dot omega<1,2>) K }")),
            "inner-mismatch");
}

} // namespace
} // namespace moa::test
