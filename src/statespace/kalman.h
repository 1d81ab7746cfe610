// The Kalman filter and smoother, in the p dimensions of the state. With A = K' Q[t] K and
// b = K' Q[t] (Z - X beta), from the prediction (a, P):
//
//   L = inverse(I + P A),   u = b - A a,   filtered: a + L P u with variance L P
//
// The smoother runs back on r = L' (u + G' r) and N = A L + L' G' N G L, and so never inverts a
// state variance, which may be singular.
#ifndef TALLYFIT_STATESPACE_KALMAN_H
#define TALLYFIT_STATESPACE_KALMAN_H

#include "statespace/model.h"
#include "statespace/precision.h"

namespace tallyfit {

// Column t of a mean, and block t of a variance, is time t; time 0 is the initial state.
struct Moments {
  Matrix mean;      // p x (T + 1)
  Matrix variance;  // p x p (T + 1)

  MatrixView variance_at(Index t) const {
    return {variance.data() + t * mean.rows() * mean.rows(), mean.rows(), mean.rows()};
  }
};

struct States {
  Moments predicted;
  Moments filtered;
  Moments smoothed;
  Matrix lag_one;  // block t is Cov(Y[t], Y[t - 1]) given all the data
  // The derivatives of the log-likelihood in G, Sigma_eta and Sigma0.
  Matrix d_transition;
  Matrix d_noise;
  Matrix d_initial;
};

struct Filtered {
  States states;  // the predicted and filtered variances only
  Matrix gains;   // L at each time
  // Minus twice the log-likelihood is constant + c' quadratic c, for c = (-linear, 1).
  Matrix quadratic;
  double constant;
};

// Filters every column of the data at once, so that the linear parameters can be chosen afterwards.
Filtered filter(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
                const Collapsed& collapsed);

States smooth(const SpatialModel& model, const SpatialVariances& v, const Observations& data,
              const Collapsed& collapsed, const Filtered& filtered, const Vector& linear);

// mu0, from the linear parameters.
Vector initial_mean(const SpatialModel& model, const SpatialVariances& v, const Vector& linear);

}  // namespace tallyfit

#endif
