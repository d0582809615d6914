#include "compiler/syntax/dump.h"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include <initializer_list>
#include <utility>

namespace moa::syntax {
namespace {

std::string dumped(const std::string &spec, DumpFormat format = DumpFormat::Text) {
  Diagnostics diagnostics;
  const std::string text = dumpAst(makeSource("test.moa", spec), format, diagnostics);
  return hasErrors(diagnostics) ? render(diagnostics) : text;
}

std::string treeOfExpression(const std::string &expression, const std::string &bound = "a, b, c") {
  const std::string text = dumped("def f(" + bound + ") = " + expression);
  const std::size_t begin = text.find("(return ");
  return begin == std::string::npos ? text : text.substr(begin + 8, text.size() - begin - 11);
}

using Pairs = std::initializer_list<std::pair<const char *, const char *>>;

void expectTrees(Pairs cases, const std::string &bound = "a, b, c") {
  for (const auto &[expression, tree] : cases) {
    EXPECT_EQ(treeOfExpression(expression, bound), tree) << expression;
  }
}

void expectAlike(Pairs cases) {
  for (const auto &[expression, plainly] : cases) {
    EXPECT_TRUE(treeOfExpression(plainly).starts_with("(")) << treeOfExpression(plainly);
    EXPECT_EQ(treeOfExpression(expression), treeOfExpression(plainly)) << expression;
  }
}

TEST(Precedence, ArrayOperatorsGroupToTheRight) {
  expectAlike({{"+red <1> psi tran a", "+red (<1> psi (tran a))"},
               {"a # b # c", "a # (b # c)"},
               {"tran a +.* b", "tran (a +.* b)"},
               {"tran (a + b) +.* c", "tran ((a + b) +.* c)"},
               {"a psi b * c psi b", "(a psi b) * (c psi b)"},
               {"iota a + 1", "(iota a) + 1"},
               {"a (+ omega<1,1>) b # c", "a (+ omega<1,1>) (b # c)"},
               {"a * b +.* c", "a * (b +.* c)"}});
}

TEST(Precedence, ScalarOperatorsGroupToTheLeft) {
  expectAlike({{"a * b div c mod 2 / 3", "(((a * b) div c) mod 2) / 3"},
               {"a - b - c * 2", "(a - b) - (c * 2)"},
               {"a or not b + 1 < c and a", "a or ((not ((b + 1) < c)) and a)"}});
}

TEST(Precedence, AMinusBindsTightlyOnlyDirectlyBeforeANumberOrAName) {
  expectTrees({{"-1 take a", "(take -1 a)"},
               {"-b drop a", "(drop (- b) a)"},
               {"-min(b, c) take a", "(take (- (min b c)) a)"},
               {"-(b) drop a", "(- (drop b a))"},
               {"-<0> psi a", "(- (psi (vector 0) a))"},
               {"-tau a * 2", "(* (- (tau a)) 2)"},
               {"-(a) div b", "(div (- a) b)"},
               {"a -1 take b", "(- a (take 1 b))"},
               {"-9223372036854775808", "-9223372036854775808"}});
}

TEST(Precedence, ReductionsReachOverProducts) {
  expectAlike({{"+red a * b + 1", "(+red (a * b)) + 1"},
               {"+red (a - b) * c", "+red ((a - b) * c)"},
               {"+red(a - b) * c", "+red ((a - b) * c)"},
               {"(+scan omega<1>)(a) / b", "(+scan omega<1>) (a / b)"},
               {"a - max red b * c", "a - (max red (b * c))"},
               {"+red each <j> in <a>: j * b + c", "+red (each <j> in <a>: ((j * b) + c))"}});
}

TEST(Precedence, AParenthesisThatTouchesAFunctionIsACall) {
  expectAlike({{"exp(a) +.* b", "(exp(a)) +.* b"},
               {"exp (a) +.* b", "(exp(a)) +.* b"},
               {"tran(a) +.* b", "(tran a) +.* b"},
               {"(f omega<1>)(a) +.* b", "((f omega<1>) a) +.* b"},
               {"(f omega<1>) (a) +.* b", "(f omega<1>) (a +.* b)"},
               {"(+ omega<1,1>) (a, b) # c", "(a (+ omega<1,1>) b) # c"}});
}

TEST(Vectors, CommasAreOptionalBetweenPlainElements) {
  expectTrees({{"<2 -2 a>", "(vector 2 -2 a)"},
               {"<a - 1>", "(vector (- a 1))"},
               {"<a-1>", "(vector (- a 1))"},
               {"<a -b>", "(vector a (- b))"},
               {"<a -1, 2>", "(vector (- a 1) 2)"},
               {"<tau a>", "(vector (tau a))"},
               {"<a psi b>", "(vector (psi a b))"},
               {"<>", "(vector)"},
               {"<<1 2>, <3 4>>", "(vector (vector 1 2) (vector 3 4))"},
               {"<(a > b), 1>", "(vector (> a b) 1)"},
               {"<1>==a", "(== (vector 1) a)"},
               {"a < <1>", "(< a (vector 1))"}});
}

TEST(Functions, Compose) {
  expectTrees({{"a min.+ b", "((inner min +) a b)"},
               {"a or.and b", "((inner or and) a b)"},
               {"a outer.<= b", "((outer <=) a b)"},
               {"a (< omega<1,0>) b", "((omega < (vector 1 0)) a b)"},
               {"((rev omega<1>) omega<2>) a", "((omega (omega rev (vector 1)) (vector 2)) a)"},
               {"(rev omega<1> omega<2>) a", "((omega (omega rev (vector 1)) (vector 2)) a)"},
               {"a or or red b", "(or a ((red or) b))"},
               {"a +.5", "(+ a 0.5)"},
               {"2.*a", "(* 2.0 a)"}});
}

TEST(Spellings, ThePapersNotationIsTheSameLanguage) {
  expectAlike({{"c × (a (+.×Ω⟨1,1⟩) b)", "c * (a (+.* omega<1,1>) b)"},
               {"⟨a, b − 1⟩ ψ ⍉ φ 1 θ 2 ↑ −1 ↓ c", "<a, b - 1> psi tran rev 1 rot 2 take -1 drop c"},
               {"⌈red ι τ a ÷ ⌊red ρ b", "max red iota tau a / min red rho b"},
               {"π δ a ∘.× γ(a, b) cat c", "pi dim a outer.* gamma(a, b) # c"},
               {"(a ≠ b) ∧ (a ≤ b) ∨ ¬ (a ≥ ∞)", "(a != b) and (a <= b) or not (a >= ∞)"},
               {"(+redΩ\u23291\u232A)\u00A0a – 1e−3", "(+red omega<1>) a - 0.001"}});
}

TEST(Scope, ABoundNameHidesAnOperator) {
  expectTrees({{"rho - 1", "(- rho 1)"},
               {"<dim θ>", "(vector dim θ)"},
               {"θ * Ω < dim", "(< (* θ Ω) dim)"},
               {"ρ rho", "(rho rho)"},
               {"exp(exp)", "(exp exp)"},
               {"(each <tau> in <2>: tau - 1) * tau rho", "(* (each tau (vector 2) (- tau 1)) (tau rho))"}},
              "rho, dim, θ, Ω, exp");
}

TEST(Scope, AFreeNameInAnExtentIsASizeWhateverItsSpelling) {
  EXPECT_EQ(dumped("kernel k(x: f32<dim - 1, t of max>) -> (tau: f32<tau x>) requires dim > 1 { tau = tau x }"),
            "(kernel k\n"
            "  (parameter x f32 (- dim 1) (of t max))\n"
            "  (result tau f32 (tau x))\n"
            "  (requires (> dim 1))\n"
            "  (assign tau (tau x)))\n");
}

TEST(Statements, EndAtALineEndingUnlessMoreMustFollow) {
  EXPECT_EQ(dumped("def f(a) {\n b =\n a +\n 1 // one\n c = (b\n - 1); d = each <i> in <2>:\n i\n return <c,\n d> }"),
            dumped("def f(a) { b = a + 1; c = b - 1; d = each <i> in <2>: i; return <c, d> }"));
}

TEST(AstJson, GivesEachNodeItsKindAndPlace) {
  const auto file = nlohmann::json::parse(dumped("use \"a\\b.moa\"\ndef f(θ) = θ × 2", DumpFormat::Json));
  EXPECT_EQ(file["children"][0]["text"], "a\\b.moa");
  const auto &product = file["children"][1]["children"][1]["children"][0];
  EXPECT_EQ(product["kind"], "apply");
  EXPECT_EQ(product["line"], 2);
  EXPECT_EQ(product["column"], 14);
  EXPECT_EQ(product["children"][2]["text"], "2");
}

} // namespace
} // namespace moa::syntax
