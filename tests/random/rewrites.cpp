// Programs made of what the optimiser rewrites: a matrix that is a product, masks and weights on it, and several
// results that read it by rows and by columns. Operators that are chained at random almost never make these.

#include "tests/random/laws.h"
#include "tests/random/scope.h"

#include <fmt/args.h>
#include <fmt/core.h>

namespace moa::fuzz {
namespace {

class RewritesGenerator {
public:
  explicit RewritesGenerator(Scope &scope) : scope_(scope), rows_(scope.oneIn(5) ? n_ : m_) {}

  void run() {
    Value x = matrix();
    while (scope_.oneIn(2)) {
      x = modified(x);
    }
    const Value weighed = scope_.oneIn(4) ? x : weights(x);
    const bool hasLaw = scope_.oneIn(3);
    if (hasLaw) {
      addMatrixLaw(scope_, x);
    }
    // A reader that stores the matrix leaves a law little to find.
    for (std::int64_t count = scope_.random().between(1, 3) - (hasLaw ? 1 : 0); count > 0; --count) {
      scope_.program().stores.push_back({.value = reader(scope_.oneIn(5) ? x : weighed), .type = "f32"});
    }
  }

private:
  std::string input(const Shape &shape, Kind kind = Kind::Real, Expr limit = {}) {
    const std::string name = scope_.input(shape, kind, limit).value().text;
    Input &added = scope_.program().inputs.back();
    added.type = kind == Kind::Real && !scope_.oneIn(3) ? "f32" : added.type;
    return name;
  }

  /// One of `forms`, in which `{x}` is the matrix and `{r}` the number of its rows. `{i}` and `{j}` are new indices.
  /// The other names are new inputs, of which those that go unused are pruned.
  Value oneOf(std::initializer_list<const char *> forms, const Shape &shape, const std::string &x = "") {
    const std::string form = scope_.anyOf(forms);
    fmt::dynamic_format_arg_store<fmt::format_context> words;
    words.push_back(fmt::arg("x", x));
    words.push_back(fmt::arg("r", textOf(rows_)));
    for (const char *index : {"i", "j"}) {
      words.push_back(fmt::arg(index, scope_.freshName("p")));
    }
    const auto offer = [&](const char *name, const Shape &of, Kind kind = Kind::Real, Expr limit = {}) {
      if (form.find(fmt::format("{{{}}}", name)) != std::string::npos) {
        words.push_back(fmt::arg(name, input(of, kind, limit)));
      }
    };
    offer("RK", {rows_, k_});
    offer("NK", {n_, k_});
    offer("KN", {k_, n_});
    offer("RN", {rows_, n_});
    offer("NR", {n_, rows_});
    offer("MNK", {m_, n_, k_});
    offer("R", {rows_});
    offer("N", {n_});
    offer("c", {});
    offer("keep", {n_}, Kind::Bool);
    offer("table", {n_}, Kind::Integer, n_);
    offer("lengths", {rows_}, Kind::Integer, n_ + 1);
    return scope_.inexact(fmt::vformat(form, words), shape);
  }

  Value matrix() {
    if (scope_.oneIn(8)) {
      rows_ = m_ * 3;
      return oneOf({"each <{i}> in <{r}>: (<{i} div 3> psi {MNK}) +.* <{i}> psi {RK}"}, {rows_, n_});
    }
    if (scope_.oneIn(2)) {
      return oneOf({"{RK} +.* tran {NK}", "{RK} +.* tran {NK}", "{RK} +.* {KN}"}, {rows_, n_});
    }
    return oneOf(
        {"{RK} +.* tran {table} (psi omega<0,2>) {NK}", "{RK} +.* tran 1 rot {NK}", "tanh({RK}) +.* tran ({NK} * 0.5)",
         "{RK} +.- {KN}", "{RK} max.+ {KN}", "{RN}", "tran {NR}", "{R} outer.* {N}",
         "each <{i}> in <{r}>: {i} rot <{i}> psi {RN}", "{N} (* omega<1,1>) 1 (rot omega<0,1>) {RN}",
         "each <{i}, {j}> in <{r}, n>: +red <{i}> psi {RK} * <{j}> psi {NK} * 0.25",
         "each <{i}, {j}> in <{r}, n>: (min({i} + 1, k) take <{i}> psi {RK}) +.* min({i} + 1, k) take <{j}> psi {NK}"},
        {rows_, n_});
  }

  std::string mask() {
    const std::string form =
        scope_.anyOf({"((iota {0}) + max(n - {0}, 0)) outer.>= iota n", "(iota {0}) outer.>= iota n",
                      "(iota {0}) outer.> iota n", "(iota {0}) outer.<= ((iota n) + {0})",
                      "((iota {0}) outer.- iota n) < 20 and ((iota {0}) outer.- iota n) > -k - 2"});
    return scope_
        .bind({.text = fmt::format(fmt::runtime(form), textOf(rows_)), .shape = {rows_, n_}, .kind = Kind::Bool})
        .text;
  }

  Value modified(const Value &x) {
    if (scope_.oneIn(2)) {
      return scope_.inexact(fmt::format("where({}, {}, {})", mask(), x.text, scope_.anyOf({"-inf", "-inf", "0"})),
                            x.shape);
    }
    return oneOf({"{x} / sqrt(k + 1)", "{x} * {c}", "3 * tanh({x} / 3)", "{x} (+ omega<1,1>) {N}",
                  "{x} (* omega<1,0>) exp(tanh({R}))", "(where omega<1,1,0>)({keep}, {x}, -inf)"},
                 x.shape, x.text);
  }

  Value weights(const Value &x) {
    const std::string body = scope_.anyOf({
        "e = exp(s - max red s); return e / +red e",
        "e = exp(s - max red s); return e / +red e",
        "e = exp(s - max red s); return e * (1 / (+red e))",
        "e = exp((s - max red s) * 0.5); return where(max red s == -inf, 0, e / +red e)",
        "return exp(s - (max red s + log(+red exp(s - max red s))))",
        "t = max(max red s, 1); e = exp(s - t); return e / (+red e + exp(1 - t))",
        "e = exp((s # 1) - max red (s # 1)); return -1 drop (e / +red e)",
        "e = where(s > 0, exp(s - max red where(s > 0, s, -inf)), 0); return e / +red e",
        "return exp(min red s - s)",
        "return exp(s - (+red s) / tau s)",
        "w = s * s; return w / +red w",
        "w = abs(s) + 1; return w * (1 / (+red w))",
        "return s / max red abs(s)",
        "c = s - (+red s) / tau s; return c / sqrt((+red c * c) / tau s + 1)",
    });
    const std::string name = scope_.freshName("fn");
    scope_.program().defs.push_back({.name = name, .text = fmt::format("def {}(s) {{ {} }}\n", name, body)});
    return scope_.inexact(fmt::format("({} omega<1>) {}", name, x.text), x.shape);
  }

  Value reader(const Value &x) {
    switch (scope_.random().between(0, 12)) {
    case 0:
    case 1:
    case 2:
      return oneOf({"{x} +.* {NK}", "{x} +.* {NK}", "{x} +.* {table} (psi omega<0,2>) {NK}", "{x} +.* tran {KN}"},
                   {rows_, k_}, x.text);
    case 3:
    case 4:
      return oneOf({"(tran {x}) +.* {RK}"}, {n_, k_}, x.text);
    case 5:
    case 6:
      return oneOf({"+red {x}", "+red {x}", "{R} +.* {x}", "max red {x}", "*red (1 + tanh({x}) / 8)"}, {n_}, x.text);
    case 7:
    case 8:
      return oneOf({"{x} +.* {N}", "(+red omega<1>) {x} * {x}", "(*red omega<1>) (1 + tanh({x}) / 8)",
                    "(+red omega<1>) {x} + (max red omega<1>) {x}",
                    "each <{i}> in <{r}>: +red (<{i}> psi {lengths}) take <{i}> psi {x}"},
                   {rows_}, x.text);
    case 9:
      return oneOf({"+red rav {x}", "+red rav tran {x}", "max red rav tran {x}", "max red +red {x}",
                    "+red each <{i}> in <{r}>: +red min({i}, n) take <{i}> psi {x}"},
                   {}, x.text);
    case 10:
      // The matrix again for each of several scales, and reduced twice over.
      return oneOf({"+red each <{i}> in <k>: +red rav tanh({x} * ({i} + 1))",
                    "+red each <{i}> in <2>: +red rav ({RK} * {i}) +.* {KN}"},
                   {}, x.text);
    case 11:
      return oneOf({"{x}", "+scan {x}", "(+scan omega<1>) {x}", "{x} + 1 (rot omega<0,1>) {x}"}, x.shape, x.text);
    default:
      return oneOf({"tran {x}"}, {n_, rows_}, x.text);
    }
  }

  Scope &scope_;
  Expr m_ = namedVariable("m");
  Expr n_ = namedVariable("n");
  Expr k_ = namedVariable("k");
  Expr rows_;
};

} // namespace

Program generateRewrites(std::uint64_t seed) {
  Program program{.seed = seed, .family = Family::Rewrites};
  driver::Random random(seed);
  int nameCount = 0;
  Scope scope(program, random, nameCount);
  RewritesGenerator(scope).run();
  program.bindings = scope.bindings();
  return pruned(std::move(program));
}

} // namespace moa::fuzz
