// The normal law that stands for the effects given all the counts.
//
// Laplace's has the precision H = Q + Z' W Z at the mode, and its mean is the mode plus the first
// correction for skewness. That is a series in the variance V of each eta, so it fails on cells
// that the counts say little about, as at a small site without cases. There the score and W are
// averaged over the law itself, until the two agree:
//
//   Q mean = Z' E[score],   precision = Q + Z' E[W] Z
//
// This is the Gaussian variational law. The true law obeys the first equation too, which is what
// keeps the expected counts right.
#ifndef TALLYFIT_LATENT_CONDITIONAL_H
#define TALLYFIT_LATENT_CONDITIONAL_H

#include <optional>

#include "latent/block_tridiagonal.h"
#include "latent/counts.h"

namespace tallyfit {

struct ConditionalLaw {
  Vector mean;
  BlockTridiagonal factor;  // of the precision
  // Panels: the weights in that, and their slopes in eta where they are averaged and positive. Both
  // are empty if none is averaged.
  Matrix weight;
  Matrix averaged_slopes;
};

// Empty if the search for it fails.
std::optional<ConditionalLaw> conditional_law(const LatentProcess& process, const Counts& counts,
                                              const Matrix& fixed, const Runtime& runtime);

}  // namespace tallyfit

#endif
