// The exact posterior of one group's standardised effects u, tabulated on a lattice:
//
//   p(u | y) is proportional to exp(-u'u / 2) times the probabilities of the group's rows.
//
// The lattice spreads from the modes over all that has any mass, so it follows a skew, a sharp edge
// or a second mode. Between its nodes the density is a mixture of normals, one at each node. Any
// linear function of u then has such a mixture too.
#ifndef TALLYFIT_GROUPS_LATTICE_H
#define TALLYFIT_GROUPS_LATTICE_H

#include <functional>
#include <vector>

#include "core/group_modes.h"

namespace tallyfit {

// The variance of each normal along each axis, in squared steps. At a third, the weights 1/6, 2/3
// and 1/6 on three adjacent nodes have its first five moments.
constexpr double kNodeVariance = 1.0 / 3.0;

struct Lattice {
  Vector draw(Random& random) const;

  // The nodes are centre + basis * k, for vectors k of whole numbers. An axis moves the effects of
  // one part only.
  Vector centre;
  Matrix basis;
  Matrix nodes;    // a row for each k
  Vector weights;  // of the normals; they sum to 1
  // The log of the group's likelihood. NaN if it has none at any mode, and then there are no nodes.
  double log_integral = kNaN;
};

// The rows of a regression whose parameters are known, so that its predictors are all offsets.
struct KnownRows {
  Observation model;
  SortedRows rows;
  Matrix loadings;          // a column for each effect
  std::vector<Part> parts;  // of the effects; those of the count part come first
};

// Draws and moments need fewer nodes than quantiles do.
enum class Resolution { kCoarse, kFine };

// Calls visit(group, lattice) for each group in turn, on the main thread.
void for_lattices(const KnownRows& data, Resolution resolution, const Runtime& runtime,
                  const std::function<void(Index, const Lattice&)>& visit);

}  // namespace tallyfit

#endif
