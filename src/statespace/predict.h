// What a fitted model says about places and times. The data hold Z - X beta as their one column.
#ifndef TALLYFIT_STATESPACE_PREDICT_H
#define TALLYFIT_STATESPACE_PREDICT_H

#include <vector>

#include "statespace/estep.h"

namespace tallyfit {

struct Targets {
  Matrix distances;  // sites x places
  Matrix loadings;   // places x p
  std::vector<Index> place;
  std::vector<Index> time;
};

// The mean (first column) and variance of the signal K Y + omega at each target, given all the
// data. With c the covariance of omega there with the sites, and k its loadings:
//
//   mean = k' E[Y] + c' Q[t] (Z - X beta - K E[Y])
//   variance = sigma2_omega - c' Q[t] c + h' Var[Y] h,   h = k - K' Q[t] c
Matrix krige(const SpatialModel& model, const Observations& data, const SpatialVariances& v,
             const EStep& step, const Targets& targets, const Runtime& runtime);

// The one-step errors, made independent and standard normal site by site, and the standard
// deviation of each value given all that precede it. Both are d x T, and NaN where missing.
struct Standardised {
  Matrix errors;
  Matrix sds;
};

Standardised standardise(const SpatialModel& model, const Observations& data,
                         const SpatialVariances& v, const Vector& mu0, const Runtime& runtime);

// The reverse, for complete data: Z - X beta from standardised errors.
Matrix generate(const SpatialModel& model, const SpatialVariances& v, const Vector& mu0,
                Matrix errors, const Runtime& runtime);

}  // namespace tallyfit

#endif
