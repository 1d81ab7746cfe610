// The posterior of what the effects add to one row's predictors, and what follows from it. Like a
// Lattice, it is a mixture of normals that lie on a grid, with kNodeVariance along each axis.
#ifndef TALLYFIT_GROUPS_TABLES_H
#define TALLYFIT_GROUPS_TABLES_H

#include <cmath>
#include <vector>

#include "core/distribution.h"
#include "groups/lattice.h"

namespace tallyfit {

// Beyond so many standard deviations a normal has no mass that matters.
constexpr double kNormalReach = 7.5;

inline double normal_density(double z) { return std::exp(-0.5 * (z * z + kLogTwoPi)); }

inline double normal_cdf(double z) { return 0.5 * std::erfc(-z * std::sqrt(0.5)); }

// A predictor that does not vary has one place, and a step of 0.
struct Axis {
  double first, step;
};

struct EffectTable {
  Axis count, zero;
  Matrix weights;  // a row for each place of the count part, and a column for each of the zero part
};

// For a row with these loadings, which are 0 for the effects of the other part.
EffectTable project(const Lattice& lattice, const Vector& count, const Vector& zero);

// The distribution of a smooth function of the two predictors, plus an independent normal error.
class TabulatedFunction {
 public:
  // It has `values` at the places of a table with these `weights`.
  TabulatedFunction(const MatrixView& weights, const MatrixView& values, double error_sd);

  double sd() const { return sd_; }
  double quantile(double p) const;

 private:
  struct Normal {
    double weight, mean, sd;
  };
  std::vector<Normal> normals_;
  double mean_ = 0.0, sd_ = 0.0;
};

// A count distribution whose log mean has a table with one axis, plus an independent normal.
struct TabulatedMixture {
  const Distribution& distribution;
  double alpha;
  Axis axis;
  VectorView weights;
  double extra_sd;
  bool truncated;  // each member, at zero, before they are mixed

  double mass(double y) const;
  // `upper` selects P(Y > y).
  double cdf(double y, bool upper) const;
  double mean() const;
  double mean_square() const;
};

}  // namespace tallyfit

#endif
