// Maximum likelihood for the state-space model. The response should be in units near 1, and the
// covariates orthonormal.
#ifndef TALLYFIT_STATESPACE_FIT_H
#define TALLYFIT_STATESPACE_FIT_H

#include <vector>

#include "core/estimate.h"
#include "statespace/estep.h"

namespace tallyfit {

struct SpatialFit {
  // beta, SpatialModel::natural(), then mu0 if it is estimated, with the observed information.
  Estimate estimate;
  Vector trace;  // the log-likelihood at the start and after each iteration
};

// The textbook algorithm.
SpatialFit fit_em(const SpatialModel& model, const Observations& data,
                  const SpatialVariances& start, const Vector& linear, const Control& control);

// EM steps with the linear parameters by generalised least squares, then quasi-Newton steps on the
// score that the E-step gives. The first `required` starts are all tried; the others only while no
// maximum inside the parameter space has been found.
SpatialFit fit_accelerated(const SpatialModel& model, const Observations& data,
                           const std::vector<SpatialVariances>& starts, std::size_t required,
                           const Control& control);

}  // namespace tallyfit

#endif
