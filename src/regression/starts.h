// Starting values. Those that are made from nothing leave out the dispersion.
#ifndef TALLYFIT_REGRESSION_STARTS_H
#define TALLYFIT_REGRESSION_STARTS_H

#include <vector>

#include "regression/likelihood.h"

namespace tallyfit {

// The log dispersion of a start that knows nothing of it.
constexpr double kFirstTau = -0.5;

// For a one-part model: the constant linear predictor that matches the mean response.
Vector constant_start(const Observation& model, const Sample& sample);

// The starts that follow from the data, the most promising first.
std::vector<Vector> natural_starts(const Observation& model, const Sample& sample,
                                   const Runtime& runtime);

// For a model that adds to this one: a rough fit from each of those starts, or on many rows from
// the first, stopped before it can run far towards a boundary. These have the dispersion.
std::vector<Vector> rough_fits(const Observation& model, const Sample& sample,
                               const Runtime& runtime);

// Such a start, with a log dispersion of `tau` in every row.
Vector with_tau(const Sample& sample, const Vector& start, double tau);

// `theta` with its zero part multiplied by `factor`.
Vector steeper_start(const Observation& model, const Sample& sample, Vector theta, double factor);

// The index-th of a fixed, evenly spread sequence of points around `centre`.
Vector scattered_start(const Observation& model, const Sample& sample, const Vector& centre,
                       int index);

}  // namespace tallyfit

#endif
