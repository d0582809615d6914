#pragma once

#include "compiler/plan/plan.h"

#include <unordered_map>
#include <unordered_set>

/// What the steps of `makePlan` share.
namespace moa::planning {

using Names = std::unordered_set<std::string>;
using Renaming = std::unordered_map<std::string, std::string>;

/// A plan with its checks, in which each stage that can be stored defines an array of its own name. It has no
/// temporaries yet, and nothing writes a parameter.
Plan planStages(const dnf::Kernel &kernel);

/// Makes the stages of the outputs write their parameters.
void placeOutputs(Plan &plan, const std::vector<dnf::Output> &outputs, const Facts &facts);

/// The element that a definition writes, as a Load.
Expr elementOf(const Definition &definition);

/// Bounds in sizes on the ends of the ranges, if each has one.
std::optional<std::vector<Expr>> storageFor(const std::vector<Range> &ranges, const Facts &facts);

/// Those in the ranges as well as in the body.
std::vector<Expr> loadsOf(const Definition &definition);
/// The definitions that the arrays in `needed` depend on, in their order. Adds what they read to `needed`.
std::vector<Definition> neededOf(const std::vector<Definition> &definitions, Names &needed);

Expr renamed(Expr value, const Renaming &names);
Definition renamed(Definition definition, const Renaming &names);

/// `wanted`, or a longer name that is not yet in `taken`, which it is added to.
std::string claimName(std::string wanted, Names &taken);

} // namespace moa::planning
