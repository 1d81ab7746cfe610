// Laplace's approximation to the likelihood of counts in space and time, in beta and all of Hyper.
// The mathematics is the engine's.
#ifndef TALLYFIT_LATENT_LAPLACE_H
#define TALLYFIT_LATENT_LAPLACE_H

#include <memory>
#include <vector>

#include "laplace/engine.h"
#include "latent/counts.h"
#include "latent/factor.h"

namespace tallyfit {

// The Newton decrement at which a mode counts as exact. The gradient's error is about its root.
constexpr double kExactMode = 1e-18;

// The rows that have a count.
struct LatentRows {
  Matrix x;
  Vector offset;
  std::vector<Index> cells;  // where each is in the panel
};

// The same as the engine takes them.
SortedRows engine_rows(const Counts& counts, const LatentRows& rows);

// How the counts are observed at a dispersion of `alpha`, which is held.
Observation held_observation(const Counts& counts, double alpha);

// A start for the search for a mode, from the counts alone.
ModeStart first_start(const SortedRows& rows);

class LatentLikelihood {
 public:
  // The model and the counts are borrowed.
  LatentLikelihood(const LatentModel& model, const Counts& counts, const LatentRows& rows,
                   const Runtime& runtime, FactorChoice choice = FactorChoice::kCheapest);

  // The gradient `slopes` is 0 in the parameters that the model lacks or holds. `tolerance` is the
  // mode's. `far` says that the parameters have moved too far for the last factor to serve.
  double evaluate(const Vector& parameters, double tolerance, bool far, Vector& slopes);

  // At the last evaluation: the average information of the Gaussian model with that mode and W.
  Matrix average_information(const std::vector<Index>& wanted) const;

 private:
  RowValues spread_variate() const;

  const Counts& counts_;
  SortedRows rows_;
  SpaceTimePrior prior_;
  std::unique_ptr<Factor> factor_;
  LaplaceEngine engine_;
  double spread_ = 0.0;
  // The predictors at the last mode that was found, and the effects if the last search found one.
  ModeStart last_;
};

}  // namespace tallyfit

#endif
