// The posterior of what the effects add to one row's predictors, and what follows from it. Like a
// Lattice, it is a mixture of normals that lie on a grid, with kNodeVariance along each axis.
#ifndef TALLYFIT_GROUPS_TABLES_H
#define TALLYFIT_GROUPS_TABLES_H

#include <vector>

#include "core/lognormal.h"
#include "groups/lattice.h"

namespace tallyfit {

// A predictor that does not vary has one place, and a step of 0.
struct Axis {
  double first;
  double step;
};

struct EffectTable {
  Axis count;
  Axis zero;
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
    double weight;
    double mean;
    double sd;
  };
  std::vector<Normal> normals_;
  double mean_ = 0.0;
  double sd_ = 0.0;
};

// A count distribution whose log mean has a table with one axis, plus an independent normal.
class TabulatedMixture : public CountMixture {
 public:
  // The `weights` are borrowed.
  TabulatedMixture(const Distribution& distribution, double alpha, Axis axis,
                   const VectorView& weights, double extra_sd, bool truncated);

 private:
  double average(IntegrandShape shape, const Integrand& f) const override;
  double average_on_places(const Integrand& f) const;
  double place(Index k) const;
  double weight(Index k) const;
  double density(double eta) const;
  double mass_beyond(double eta, double side) const;

  Axis axis_;
  VectorView weights_;
  double extra_sd_;
  double sd_;  // of each normal
};

}  // namespace tallyfit

#endif
