// Laplace's approximation to the likelihood, with the observed curvature W, and its exact gradient.
// With V the variances of eta, g = -V (dW / deta) / 2 and r = H^-1 Z' g, the slope is
//
//   q = score + g - W Z r                                 in the fixed part of eta
//   q x' + score r' - W Z H^-1                            in Z
//   (Q^-1 - H^-1 - x x' - r x' - x r') / 2                in Q
#ifndef TALLYFIT_LATENT_LAPLACE_H
#define TALLYFIT_LATENT_LAPLACE_H

#include <optional>

#include "latent/mode.h"

namespace tallyfit {

// The rows that have a count.
struct LatentRows {
  Matrix x;
  Vector offset;
  std::vector<Index> cells;  // where each is in the panel
};

class LatentLikelihood {
 public:
  LatentLikelihood(const LatentModel& model, const Counts& counts, const LatentRows& rows,
                   const Runtime& runtime)
      : model_(model),
        counts_(counts),
        rows_(rows),
        runtime_(runtime),
        mode_(model, counts, runtime) {}

  // The parameters are beta, and then all of Hyper. The gradient is 0 in those that the model
  // lacks. With a `tolerance` above 0 for the mode, its error is of the order of the root of that.
  double evaluate(const Vector& parameters, double tolerance, bool far, Vector& slopes);

  // At the last evaluation: the average information of the Gaussian model with that mode and W.
  Matrix average_information(const std::vector<Index>& wanted) const;

 private:
  Matrix to_panel(const Vector& values) const;
  Vector gradient(double& correction) const;
  Matrix variate(Index parameter) const;

  const LatentModel& model_;
  const Counts& counts_;
  const LatentRows& rows_;
  Runtime runtime_;
  Mode mode_;
  std::optional<Prior> prior_;
};

// The sums over time that the gradient takes from H^-1.
struct Smoothing {
  Matrix variances;          // of eta, as a panel
  Matrix with_series;        // of W Cov(eta[t], v[t])
  double with_border = 0.0;  // of the trace of W Cov(eta[t], x_u)
  Vector ends,
      lagged;  // of Var(v[t]) for each of its neighbours in time, and of Cov(v[t], v[t + 1])
};

Smoothing smoothing(const Prior& prior, const Factor& factor, const Matrix& weight);

}  // namespace tallyfit

#endif
