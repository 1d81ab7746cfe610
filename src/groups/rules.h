// Gauss-Hermite rules for q effects, in a ladder of ever more nodes.
#ifndef TALLYFIT_GROUPS_RULES_H
#define TALLYFIT_GROUPS_RULES_H

#include "core/types.h"

namespace tallyfit {

// The integral of f over all q dimensions, divided by (2 pi)^(q / 2), is about the sum of
// exp(log_weights) f(nodes).
struct ProductRule {
  int side;      // the nodes in each dimension
  Matrix nodes;  // one to a row
  Vector log_weights;
};

// The first rung has 5 nodes a side. With fewer, a large group's information is wrong in its first
// digit, however good its likelihood.
int ladder_rungs(Index q);

// Made when first needed, and kept. Threads may call it.
const ProductRule& product_rule(Index q, int rung);

// With more effects to a group, even the first two rungs are too large.
constexpr Index kMostEffects = 5;

}  // namespace tallyfit

#endif
