// The prior of some normal effects x, and how they enter the rows:
//
//   x ~ N(0, Q^-1),   predictors = X beta + offset + Z x
//
// Both Z and Q may depend on the prior's parameters. A standard deviation is best put in Z, as its
// boundary at 0 is then an ordinary point.
#ifndef TALLYFIT_LAPLACE_PRIOR_H
#define TALLYFIT_LAPLACE_PRIOR_H

#include <vector>

#include "core/parts.h"
#include "core/runtime.h"
#include "laplace/ordering.h"

namespace tallyfit {

// A value for each row, in each part. A part that is empty stands for zeros.
using RowValues = Parts<Vector>;

// The cells of Z and Q that can be other than 0, whatever the parameters.
struct SparsePattern {
  struct Cell {
    Index row;
    Index column;
  };

  IndexLists effects;           // of each row of the data
  std::vector<Part> parts;      // the predictor that each of those enters
  std::vector<Cell> precision;  // of the lower triangle
};

// A number for each of those cells, in the same order.
struct SparseCells {
  Vector map;
  Vector precision;
};

class Prior {
 public:
  virtual ~Prior() = default;

  // The numbers of effects and of parameters.
  virtual Index size() const = 0;
  virtual Index parameters() const = 0;
  virtual bool has_effects(Part part) const = 0;
  // False if they give no prior. All that follows is at the values that were last set.
  virtual bool set_parameters(const Vector& values) = 0;

  // Writes Z x to the parts with effects. Inside a worker, `runtime` must be the default one.
  virtual void to_predictors(const Vector& x, const Runtime& runtime, RowValues& out) const = 0;
  // Z' values
  virtual Vector from_predictors(const RowValues& values) const = 0;
  // The slope of values' Z x in each parameter.
  virtual Vector map_slopes(const RowValues& values, const Vector& x) const = 0;

  // Q x, log |Q|, and the slope of (log |Q| - x' Q y) / 2 in each parameter. By default Q is I.
  virtual Vector precision_times(const Vector& x) const { return x; }
  virtual double log_determinant() const { return 0.0; }
  virtual Vector precision_slopes(const Vector& /*x*/, const Vector& /*y*/) const {
    return Vector::Zero(parameters());
  }

  // The working variate of the average information: a change of the predictors that acts as a
  // change of the parameter does, when the effects are at their mode x.
  virtual RowValues variate(Index parameter, const Vector& x) const = 0;

  // With these three, any prior can use the sparse factor.
  virtual SparsePattern pattern() const = 0;
  virtual SparseCells cells() const = 0;
  // The chain rule: a function's slopes in the parameters, from its slopes in the cells.
  virtual Vector parameter_slopes(const SparseCells& slopes) const = 0;
};

}  // namespace tallyfit

#endif
