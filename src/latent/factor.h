// The block tridiagonal factorisation as the engine's factor.
#ifndef TALLYFIT_LATENT_FACTOR_H
#define TALLYFIT_LATENT_FACTOR_H

#include <memory>
#include <utility>

#include "laplace/sparse_factor.h"
#include "latent/block_tridiagonal.h"
#include "latent/prior.h"

namespace tallyfit {

class TridiagonalFactor : public Factor {
 public:
  TridiagonalFactor(const SpaceTimePrior& prior, const Runtime& runtime)
      : prior_(prior), blocks_(prior.model(), runtime) {}

  double compute(const LongTerms& terms) override;
  Matrix solve(Matrix b) const override { return blocks_.solve(std::move(b)); }
  void invert(const LongTerms& terms, SelectedInverse& out) override;
  bool is_costly() const override { return true; }

  // Hands over the factorisation, which is too large to copy. Nothing else can follow.
  BlockTridiagonal release() { return std::move(blocks_); }

 private:
  const SpaceTimePrior& prior_;
  BlockTridiagonal blocks_;
  Matrix weight_;
};

std::unique_ptr<Factor> make_factor(const SpaceTimePrior& prior, FactorChoice choice,
                                    const Runtime& runtime);

// What the gradient takes from H^-1. All but the first are summed over the times.
struct SmoothedSums {
  Matrix variances;          // of eta, as a panel
  Matrix with_series;        // W Cov(eta[t], v[t])
  double with_border = 0.0;  // the trace of W Cov(eta[t], x_u)
  SeriesMoments moments;     // of the covariance of v
};

SmoothedSums smoothed_sums(const LatentProcess& process, const BlockTridiagonal& blocks,
                           const Matrix& weight);

}  // namespace tallyfit

#endif
