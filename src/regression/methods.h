// The ways to estimate a regression from one starting point.
#ifndef TALLYFIT_REGRESSION_METHODS_H
#define TALLYFIT_REGRESSION_METHODS_H

#include <string>

#include "regression/likelihood.h"

namespace tallyfit {

using Method = Optimum (*)(const Observation&, const Sample&, const Vector& start, const Control&);

// What the methods maximise: the log-likelihood, with the penalty that the sample has, if any. The
// sample must outlive it.
Objective objective_of(const Observation& model, const Sample& sample, const Runtime& runtime);

Optimum run_newton(const Observation& model, const Sample& sample, const Vector& start,
                   const Control& control);

// "newton", "bfgs", or "em" (kInflated only).
Method find_method(const std::string& name);

// Solves the moment equations of the zero-inflated Poisson model. The information in the result is
// that of each equation in its own parameters, so a flat one means there is no root.
Optimum solve_moments(const Observation& model, const Sample& sample, const Control& control);

}  // namespace tallyfit

#endif
