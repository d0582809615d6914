#include "tools/audit/translate.h"

#include "tools/audit/values.h"

#include <clang/AST/DeclOpenACC.h>
#include <clang/AST/StmtOpenACC.h>

#include <set>

namespace moa::audit {
namespace {

using ClauseList = llvm::ArrayRef<const clang::OpenACCClause *>;
using llvm::dyn_cast;
using llvm::dyn_cast_or_null;
using llvm::isa;

template <typename Printable> std::string spellingOf(Printable kind) {
  std::string text;
  llvm::raw_string_ostream stream(text);
  stream << kind;
  return text;
}

/// The variables that `node` assigns to or takes the address of.
void collectChanged(const clang::Stmt *node, std::set<const clang::VarDecl *> &changed) {
  if (node == nullptr) {
    return;
  }
  const clang::Expr *target = nullptr;
  if (const auto *operation = dyn_cast<clang::BinaryOperator>(node); operation && operation->isAssignmentOp()) {
    target = operation->getLHS();
  } else if (const auto *step = dyn_cast<clang::UnaryOperator>(node);
             step && (step->isIncrementDecrementOp() || step->getOpcode() == clang::UO_AddrOf)) {
    target = step->getSubExpr();
  }
  if (target != nullptr && Values::variableIn(target) != nullptr) {
    changed.insert(Values::variableIn(target));
  }
  for (const clang::Stmt *child : node->children()) {
    collectChanged(child, changed);
  }
}

const clang::Stmt *lastStatement(const clang::Stmt *node) {
  const auto *block = dyn_cast<clang::CompoundStmt>(node);
  return block == nullptr || block->body_empty() ? node : block->body_back();
}

std::optional<Clause> clauseFor(const clang::OpenACCClause &clause) {
  Clause result{.spelling = spellingOf(clause.getClauseKind())};
  if (const auto *reduction = dyn_cast<clang::OpenACCReductionClause>(&clause)) {
    result.kind = ClauseKind::Reduction;
    result.spelling = spellingOf(reduction->getReductionOp());
  } else if (isa<clang::OpenACCPrivateClause, clang::OpenACCFirstPrivateClause>(clause)) {
    result.kind = ClauseKind::Private;
  } else if (isa<clang::OpenACCSelfClause, clang::OpenACCHostClause, clang::OpenACCDeviceClause>(clause)) {
    result.kind = ClauseKind::Transfer;
  } else if (isa<clang::OpenACCDeleteClause, clang::OpenACCUseDeviceClause, clang::OpenACCAttachClause,
                 clang::OpenACCDetachClause>(clause)) {
    return std::nullopt;
  }
  const bool onlyCreates = isa<clang::OpenACCCreateClause>(clause);
  result.fillsDevice =
      !onlyCreates && !isa<clang::OpenACCCopyOutClause, clang::OpenACCSelfClause, clang::OpenACCHostClause>(clause);
  result.updatesHost = !onlyCreates && !isa<clang::OpenACCCopyInClause, clang::OpenACCDeviceClause>(clause);
  return result;
}

llvm::ArrayRef<clang::Expr *> variablesOf(const clang::OpenACCClause &clause) {
  if (const auto *self = dyn_cast<clang::OpenACCSelfClause>(&clause); self && self->isVarListClause()) {
    return self->getVarList();
  }
  const auto *list = dyn_cast<clang::OpenACCClauseWithVarList>(&clause);
  return list == nullptr ? llvm::ArrayRef<clang::Expr *>() : list->getVarList();
}

template <typename Kind> bool hasClause(ClauseList clauses) {
  return std::ranges::any_of(clauses, [](const clang::OpenACCClause *clause) { return isa<Kind>(clause); });
}

class Translator {
public:
  explicit Translator(const clang::FunctionDecl &declaration)
      : context_(declaration.getASTContext()), function_{.name = declaration.getNameAsString()},
        values_(context_, function_, scope_) {
    for (const clang::ParmVarDecl *parameter : declaration.parameters()) {
      if (parameter->getType()->isIntegerType()) {
        function_.sizes.push_back(freshVariable(parameter->getNameAsString()));
        values_.bind(parameter, function_.sizes.back());
      }
    }
    for (const clang::Decl *global : context_.getTranslationUnitDecl()->decls()) {
      if (isa<clang::OpenACCDeclareDecl>(global)) {
        declare(global);
      }
    }
    walk(declaration.getBody());
    chooseLevels(function_);
  }

  Function take() { return std::move(function_); }

private:
  [[nodiscard]] Place placeOf(const clang::Stmt *node) const {
    const clang::SourceManager &sources = context_.getSourceManager();
    return {.line = sources.getExpansionLineNumber(node->getBeginLoc()),
            .column = sources.getExpansionColumnNumber(node->getBeginLoc())};
  }

  void open(Scope scope) {
    scope.parent = scope_;
    scope_ = function_.scopes.size();
    function_.scopes.push_back(std::move(scope));
  }

  void noteGap(const clang::Stmt *node, const std::string &reason) {
    if (regionOf(function_, scope_)) {
      function_.gaps.push_back({.place = placeOf(node), .reason = reason});
    }
  }

  void forgetChangedBy(const clang::Stmt *node) {
    std::set<const clang::VarDecl *> changed;
    collectChanged(node, changed);
    for (const clang::VarDecl *declaration : changed) {
      values_.forget(declaration);
    }
  }

  void walk(const clang::Stmt *node) {
    if (node == nullptr || isa<clang::UnaryExprOrTypeTraitExpr>(node)) {
      return;
    }
    const ScopeId outer = scope_;
    if (const auto *block = dyn_cast<clang::CompoundStmt>(node)) {
      walkBlock(*block);
    } else if (const auto *declarations = dyn_cast<clang::DeclStmt>(node)) {
      std::ranges::for_each(declarations->decls(), [&](const clang::Decl *declaration) { declare(declaration); });
    } else if (const auto *directive = dyn_cast<clang::OpenACCConstructStmt>(node)) {
      walkDirective(*directive);
    } else if (const auto *branch = dyn_cast<clang::IfStmt>(node)) {
      walkBranches(branch->getCond(), branch->getThen(), branch->getElse());
    } else if (const auto *choice = dyn_cast<clang::ConditionalOperator>(node)) {
      walkBranches(choice->getCond(), choice->getTrueExpr(), choice->getFalseExpr());
    } else if (const auto *loop = dyn_cast<clang::ForStmt>(node)) {
      walkFor(*loop, {}, 0);
    } else if (isa<clang::WhileStmt, clang::DoStmt, clang::SwitchStmt>(node)) {
      walkIrregular(*node);
    } else if (!walkEffect(*node)) {
      walkChildren(*node);
    }
    scope_ = outer;
  }

  void walkChildren(const clang::Stmt &node) {
    for (const clang::Stmt *child : node.children()) {
      walk(child);
    }
  }

  void walkBlock(const clang::CompoundStmt &block) {
    for (const clang::Stmt *statement : block.body()) {
      const auto *guard = dyn_cast<clang::IfStmt>(statement);
      const clang::Stmt *exit = guard && guard->getElse() == nullptr ? lastStatement(guard->getThen()) : nullptr;
      const bool leaves = llvm::isa_and_nonnull<clang::ReturnStmt, clang::ContinueStmt, clang::BreakStmt>(exit);
      const Expr stays = leaves ? negation(values_.condition(guard->getCond())) : Expr();
      walk(statement);
      if (leaves) {
        open({.kind = isa<clang::ReturnStmt>(exit) ? ScopeKind::Precondition : ScopeKind::Branch, .condition = stays});
      }
    }
  }

  void walkBranches(const clang::Expr *test, const clang::Stmt *ifTrue, const clang::Stmt *ifFalse) {
    const Expr condition = values_.condition(test);
    const ScopeId outer = scope_;
    walk(test);
    for (const auto &[holds, body] : {std::pair(condition, ifTrue), std::pair(negation(condition), ifFalse)}) {
      if (body != nullptr) {
        open({.kind = ScopeKind::Branch, .condition = holds});
        walk(body);
        scope_ = outer;
        forgetChangedBy(body);
      }
    }
  }

  /// A loop of unknown length, which also covers a `switch`: either may run any of its parts.
  void walkIrregular(const clang::Stmt &node) {
    const ScopeId outer = scope_;
    open({.kind = ScopeKind::Loop, .place = placeOf(&node), .index = freshVariable("iteration")});
    forgetChangedBy(&node);
    walkChildren(node);
    scope_ = outer;
    forgetChangedBy(&node);
  }

  void declare(const clang::Decl *declaration) {
    if (const auto *directive = dyn_cast<clang::OpenACCDeclareDecl>(declaration)) {
      addClauses(0, directive->clauses());
    } else if (const auto *variable = dyn_cast<clang::VarDecl>(declaration)) {
      values_.idOf(variable, variable->hasLocalStorage() ? scope_ : 0);
      walk(variable->getInit());
      if (variable->hasInit()) {
        values_.assign(variable, variable->getInit());
      } else if (!variable->getType()->isArrayType()) {
        values_.forget(variable);
      }
    }
  }

  /// Whether `node` reads or writes memory itself.
  bool walkEffect(const clang::Stmt &node) {
    if (const auto *read = dyn_cast<clang::ImplicitCastExpr>(&node);
        read && read->getCastKind() == clang::CK_LValueToRValue) {
      record(read->getSubExpr(), {.reads = true});
      return true;
    }
    if (const auto *write = dyn_cast<clang::BinaryOperator>(&node); write && write->isAssignmentOp()) {
      walk(write->getRHS());
      const bool updates = write->isCompoundAssignmentOp();
      const std::string symbol = write->getOpcodeStr().drop_back().str();
      record(write->getLHS(), {.reads = updates, .writes = true, .update = symbol == "-" ? "+" : symbol});
      if (const clang::VarDecl *target = Values::variableIn(write->getLHS())) {
        updates ? values_.forget(target) : values_.assign(target, write->getRHS());
      }
      return true;
    }
    if (const auto *step = dyn_cast<clang::UnaryOperator>(&node); step && step->isIncrementDecrementOp()) {
      record(step->getSubExpr(), {.reads = true, .writes = true, .update = "+"});
      forgetChangedBy(step);
      return true;
    }
    if (const auto *call = dyn_cast<clang::CallExpr>(&node)) {
      if (std::ranges::any_of(call->arguments(),
                              [](const clang::Expr *one) { return one->getType()->isPointerType(); })) {
        noteGap(call, "what `" + values_.textOf(call->getCallee()) + "` does through its pointers is not followed");
      }
      walkChildren(node);
      forgetChangedBy(call);
      return true;
    }
    if (isa<clang::GotoStmt, clang::AsmStmt>(node)) {
      noteGap(&node, "`goto` and `asm` are not followed");
    }
    return false;
  }

  void record(const clang::Expr *target, Access access) {
    target = target->IgnoreParens();
    const std::optional<Address> address = values_.address(target);
    walkChildren(*target);
    if (!address) {
      noteGap(target, "the array that `" + values_.textOf(target) + "` lies in is not known");
      return;
    }
    if (!access.writes && target->getType()->isPointerType()) {
      return;
    }
    access.variable = address->variable;
    access.offset = address->offset;
    access.isAtomic = inAtomic_;
    access.scope = scope_;
    access.place = placeOf(target);
    access.text = values_.textOf(target);
    function_.accesses.push_back(std::move(access));
  }

  /// Sets the variable and the section that `item` of a clause names.
  bool resolve(const clang::Expr *item, Clause &clause) {
    item = item->IgnoreParenImpCasts();
    const auto *section = dyn_cast<clang::ArraySectionExpr>(item);
    if (section != nullptr && isa<clang::ArraySectionExpr>(section->getBase()->IgnoreParenImpCasts())) {
      return resolve(section->getBase(), clause);
    }
    const clang::Expr *base = section != nullptr ? section->getBase() : item;
    const bool isArray = base->getType()->isPointerType() || base->getType()->isArrayType();
    const std::optional<Address> whole = isArray ? values_.pointer(base) : values_.address(base);
    if (!whole) {
      return false;
    }
    clause.variable = whole->variable;
    if (section != nullptr && section->getLength() != nullptr) {
      const Expr first = section->getLowerBound() ? values_.integer(section->getLowerBound()) : indexConstant(0);
      const std::optional<Address> begin = values_.advanced(base, first);
      const std::optional<Address> end = values_.advanced(base, first + values_.integer(section->getLength()));
      if (begin && end) {
        clause.begin = begin->offset;
        clause.end = end->offset;
      }
    }
    return true;
  }

  void addClauses(ScopeId scope, ClauseList clauses, bool onlyTransfers = false) {
    for (const clang::OpenACCClause *written : clauses) {
      if (const auto *fallback = dyn_cast<clang::OpenACCDefaultClause>(written)) {
        function_.scopes[scope].defaultsToPresent =
            fallback->getDefaultClauseKind() == clang::OpenACCDefaultClauseKind::Present;
      } else if (const auto *gangs = dyn_cast<clang::OpenACCNumGangsClause>(written)) {
        function_.scopes[scope].hasOneGang = std::ranges::all_of(
            gangs->getIntExprs(), [&](const clang::Expr *count) { return isConstant(values_.integer(count), 1); });
      }
      for (const clang::Expr *item : variablesOf(*written)) {
        if (std::optional<Clause> clause = clauseFor(*written); clause && resolve(item, *clause)) {
          clause->kind = onlyTransfers ? ClauseKind::Transfer : clause->kind;
          function_.scopes[scope].clauses.push_back(*clause);
        }
      }
    }
  }

  static std::optional<ScopeKind> scopeKindOf(clang::OpenACCDirectiveKind kind) {
    using enum clang::OpenACCDirectiveKind;
    if (kind == Parallel || kind == ParallelLoop) {
      return ScopeKind::Parallel;
    }
    if (kind == Kernels || kind == KernelsLoop) {
      return ScopeKind::Kernels;
    }
    if (kind == Serial || kind == SerialLoop) {
      return ScopeKind::Serial;
    }
    return kind == Data ? std::optional(ScopeKind::Data) : std::nullopt;
  }

  void walkDirective(const clang::OpenACCConstructStmt &directive) {
    if (const std::optional<ScopeKind> kind = scopeKindOf(directive.getDirectiveKind())) {
      open({.kind = *kind, .place = placeOf(&directive)});
      addClauses(scope_, directive.clauses());
    } else if (isa<clang::OpenACCEnterDataConstruct, clang::OpenACCExitDataConstruct, clang::OpenACCUpdateConstruct>(
                   directive)) {
      addClauses(0, directive.clauses(), !isa<clang::OpenACCEnterDataConstruct>(directive));
    }
    for (const clang::Stmt *child : static_cast<const clang::Stmt &>(directive).children()) {
      const auto *loop = dyn_cast_or_null<clang::ForStmt>(child);
      if (loop != nullptr && isa<clang::OpenACCLoopConstruct, clang::OpenACCCombinedConstruct>(directive)) {
        walkLoopDirective(directive, *loop);
      } else {
        inAtomic_ = isa<clang::OpenACCAtomicConstruct>(directive);
        walk(child);
        inAtomic_ = false;
      }
    }
  }

  void walkLoopDirective(const clang::OpenACCConstructStmt &directive, const clang::ForStmt &loop) {
    const ClauseList clauses = directive.clauses();
    const std::optional<ScopeId> region = regionOf(function_, scope_);
    if (!region) {
      function_.gaps.push_back(
          {.place = placeOf(&directive), .reason = "this loop's compute construct is in a caller"});
    }
    const ScopeKind around = region ? function_.scopes[*region].kind : ScopeKind::Serial;
    // In a kernels construct the compiler proves a loop independent before it runs it in parallel.
    const bool isAsserted = around == ScopeKind::Kernels ? hasClause<clang::OpenACCIndependentClause>(clauses)
                                                         : !hasClause<clang::OpenACCAutoClause>(clauses);
    Scope levels;
    if (isAsserted && around != ScopeKind::Serial && !hasClause<clang::OpenACCSeqClause>(clauses)) {
      levels.onGangs = hasClause<clang::OpenACCGangClause>(clauses);
      levels.onWorkers = hasClause<clang::OpenACCWorkerClause>(clauses);
      levels.onLanes = hasClause<clang::OpenACCVectorClause>(clauses);
      levels.onAnyLevel = !isParallelLoop(levels);
    }
    std::int64_t depth = 1;
    for (const clang::OpenACCClause *clause : clauses) {
      if (const auto *collapse = dyn_cast<clang::OpenACCCollapseClause>(clause)) {
        depth = collapse->getLoopCount()->EvaluateKnownConstInt(context_).getExtValue();
      } else if (const auto *tile = dyn_cast<clang::OpenACCTileClause>(clause)) {
        depth = std::ssize(tile->getSizeExprs());
      }
    }
    walkFor(loop, levels, depth, clauses);
  }

  /// The variable that `increment` steps by a constant, and that constant.
  std::pair<const clang::VarDecl *, std::int64_t> stepOf(const clang::Expr *increment) {
    if (const auto *step = dyn_cast_or_null<clang::UnaryOperator>(increment); step && step->isIncrementDecrementOp()) {
      return {Values::variableIn(step->getSubExpr()), step->isIncrementOp() ? 1 : -1};
    }
    const auto *update = dyn_cast_or_null<clang::BinaryOperator>(increment);
    if (update == nullptr || !update->isAssignmentOp()) {
      return {};
    }
    Expr amount = values_.integer(update->getRHS());
    if (update->getOpcode() == clang::BO_Assign) {
      amount = amount - values_.integer(update->getLHS());
    } else if (update->getOpcode() == clang::BO_SubAssign) {
      amount = amount * -1;
    } else if (update->getOpcode() != clang::BO_AddAssign) {
      return {Values::variableIn(update->getLHS()), 0};
    }
    return {Values::variableIn(update->getLHS()), isConstant(amount) ? amount.integer() : 0};
  }

  void setBounds(Scope &loop, const clang::Expr *test, const clang::VarDecl *counter, Expr first, std::int64_t step) {
    const auto *compare = test ? dyn_cast<clang::BinaryOperator>(test->IgnoreParenImpCasts()) : nullptr;
    if (compare == nullptr || !compare->isComparisonOp() || (step <= 0 && step != -1)) {
      return;
    }
    const bool onLeft = Values::variableIn(compare->getLHS()) == counter;
    const Expr limit = values_.integer(onLeft ? compare->getRHS() : compare->getLHS());
    if ((!onLeft && Values::variableIn(compare->getRHS()) != counter) || limit.uses(loop.index)) {
      return;
    }
    const int inclusive = compare->getOpcode() == clang::BO_LE || compare->getOpcode() == clang::BO_GE ? 1 : 0;
    loop.begin = step > 0 ? first : limit + (1 - inclusive);
    loop.end = step > 0 ? limit + inclusive : first + 1;
    loop.step = std::abs(step);
  }

  /// `depth` counts the loops, from this one inwards, that belong to a directive.
  void walkFor(const clang::ForStmt &loop, const Scope &levels, std::int64_t depth, ClauseList clauses = {}) {
    const ScopeId outer = scope_;
    const std::size_t accessesBefore = function_.accesses.size();
    walk(loop.getInit());
    auto [counter, step] = stepOf(loop.getInc());
    std::set<const clang::VarDecl *> changed;
    collectChanged(loop.getBody(), changed);
    if (counter != nullptr && (changed.contains(counter) || !counter->getType()->isIntegerType())) {
      counter = nullptr;
    }
    const Expr first = counter != nullptr ? values_.valueOf(counter) : Expr();
    Scope scope = levels;
    scope.kind = ScopeKind::Loop;
    scope.place = placeOf(&loop);
    scope.index = freshVariable(counter != nullptr ? counter->getNameAsString() : "iteration");
    open(scope);
    addClauses(scope_, clauses);
    forgetChangedBy(&loop);
    if (counter != nullptr) {
      values_.bind(counter, scope.index);
      setBounds(function_.scopes[scope_], loop.getCond(), counter, first, step);
      if (depth > 0) { // A directive makes its loops' counters private.
        function_.scopes[scope_].clauses.push_back({.kind = ClauseKind::Private, .variable = values_.idOf(counter)});
        std::erase_if(function_.accesses, [&, from = function_.accesses.data() + accessesBefore](const Access &access) {
          return &access >= from && access.variable == values_.idOf(counter);
        });
      }
    }
    walk(loop.getCond());
    if (const auto *inner = dyn_cast<clang::ForStmt>(lastStatement(loop.getBody())); inner && depth > 1) {
      Scope collapsed = levels;
      collapsed.isCollapsed = true;
      walkBefore(loop.getBody(), inner);
      walkFor(*inner, collapsed, depth - 1);
    } else {
      walk(loop.getBody());
    }
    walk(loop.getInc());
    scope_ = outer;
    forgetChangedBy(&loop);
  }

  void walkBefore(const clang::Stmt *body, const clang::Stmt *last) {
    if (body != last) {
      for (const clang::Stmt *statement : body->children()) {
        walk(statement == last ? nullptr : statement);
      }
    }
  }

  const clang::ASTContext &context_;
  Function function_;
  ScopeId scope_ = 0;
  Values values_;
  bool inAtomic_ = false;
};

} // namespace

Function translateFunction(const clang::FunctionDecl &declaration) { return Translator(declaration).take(); }

} // namespace moa::audit
