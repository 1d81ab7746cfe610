// One pass of the filter and smoother at given variance parameters, and what follows from it.
#ifndef TALLYFIT_STATESPACE_ESTEP_H
#define TALLYFIT_STATESPACE_ESTEP_H

#include "statespace/kalman.h"

namespace tallyfit {

class EStep {
 public:
  // Without `linear`, the linear parameters are estimated by generalised least squares.
  EStep(const SpatialModel& model, const Observations& data, const SpatialVariances& v,
        const Runtime& runtime, const Vector* linear = nullptr);

  // Not finite outside the parameter space; nothing else may then be used.
  double loglik() const { return loglik_; }
  const Vector& linear() const { return linear_; }
  const States& states() const { return states_; }
  const Precision& precision() const { return precision_; }
  // The information about the linear parameters, given the others.
  Matrix linear_information() const;

  // The gradient of the log-likelihood in the packed variance parameters.
  Vector gradient() const;
  // One EM step. It updates `linear` too, unless that is null, when it is held where it is.
  SpatialVariances maximise(Vector* linear) const;

 private:
  Matrix covariance_score(const Vector& beta) const;
  Vector maximise_beta() const;
  void maximise_spatial(const Vector& beta, SpatialVariances& next) const;
  void maximise_dynamics(SpatialVariances& next) const;

  const SpatialModel& model_;
  const Observations& data_;
  SpatialVariances v_;
  Runtime runtime_;
  Precision precision_;
  Collapsed collapsed_;
  Matrix quadratic_;
  Vector linear_;
  States states_;
  double loglik_ = -kInfinity;
};

}  // namespace tallyfit

#endif
