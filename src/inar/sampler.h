// Markov chains for the INAR(1) posterior.
#ifndef TALLYFIT_INAR_SAMPLER_H
#define TALLYFIT_INAR_SAMPLER_H

#include <functional>

#include "inar/posterior.h"

namespace tallyfit {

struct SamplerOptions {
  bool gibbs_only;
  bool force_arms;
  Index chains;
  Index draws;
  Index warmup;
  // Called now and then with the number of iterations done.
  std::function<void(Index)> report;
};

struct Chains {
  Matrix draws;       // a row per draw, chain after chain, on the natural scale
  Vector uses_ars;    // 1 or 0 for each parameter
  double acceptance;  // of the independence proposals; NaN without them
};

// Chains start scattered around `centre`.
Chains sample_inar(InarPosterior& posterior, const Vector& centre, const SamplerOptions& options,
                   Random& random);

}  // namespace tallyfit

#endif
