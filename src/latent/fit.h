// The maximum of Laplace's approximation.
#ifndef TALLYFIT_LATENT_FIT_H
#define TALLYFIT_LATENT_FIT_H

#include "core/estimate.h"
#include "latent/surface.h"

namespace tallyfit {

// `start` has beta and all of Hyper. Those at `wanted` are estimated, and are the estimate's. One
// that ends on a boundary, or that a boundary leaves without effect, is `unbounded`.
Estimate fit_latent(const LatentModel& model, const Counts& counts, const LatentRows& rows,
                    const Vector& start, const std::vector<Index>& wanted, const Control& control,
                    const Progress& progress);

}  // namespace tallyfit

#endif
