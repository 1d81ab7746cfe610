// The factor for any prior: H is assembled from the cells of Z and Q, and given to the sparse
// Cholesky factorisation.
#ifndef TALLYFIT_LAPLACE_SPARSE_FACTOR_H
#define TALLYFIT_LAPLACE_SPARSE_FACTOR_H

#include <memory>

#include "laplace/factor.h"

namespace tallyfit {

// Which factor a likelihood uses. The tests insist on each in turn, to compare them.
enum class FactorChoice { kCheapest, kStructured, kSparse };

// Null unless it costs less than `rival_cost`, in the units of ordering.h.
std::unique_ptr<Factor> sparse_factor(const Prior& prior, double rival_cost,
                                      const Runtime& runtime);

}  // namespace tallyfit

#endif
