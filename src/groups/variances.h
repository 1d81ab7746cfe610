// Between the entries of Lambda and what the user sees: for each term, the standard deviations of
// its effects and then their correlations, by columns of the lower triangle.
#ifndef TALLYFIT_GROUPS_VARIANCES_H
#define TALLYFIT_GROUPS_VARIANCES_H

#include <vector>

#include "groups/data.h"

namespace tallyfit {

struct Variances {
  Vector values;
  Matrix jacobian;  // in the entries of Lambda; a row is 0 where the value is on a boundary
};

// The correlation with an effect that does not vary is taken as 0.
Variances to_variances(const GroupedData& data, const Vector& theta);

// The entries of Lambda, with each of the diagonal at least `least`.
Vector from_variances(const GroupedData& data, const Vector& values, double least);

// The derivative of a term's Lambda Lambda' in its k-th value.
Matrix covariance_slope(const GroupedData::Term& term, const Vector& values, Index k);

// For each term, the user's effects, with a row for each level.
std::vector<Matrix> to_effects(const GroupedData& data, const Vector& theta, const Vector& u);

// The u that gives them.
Vector from_effects(const GroupedData& data, const Vector& theta,
                    const std::vector<Matrix>& effects);

}  // namespace tallyfit

#endif
