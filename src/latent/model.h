// Counts at S sites and T times, with
//
//   log mu[s, t] = x' beta + offset + a[t] + u[s] + w[s, t]
//
// where a is an AR(1), u is independent, and w is an AR(1) of fields with the correlation C.
//
// The effects are held in standard form: u = sd_site * x_u, and a[t] + w[, t] = loadings * v[t],
// where the elements of v are independent AR(1) series of variance 1. So nothing inverts C or a
// standard deviation, and the boundaries are ordinary points.
#ifndef TALLYFIT_LATENT_MODEL_H
#define TALLYFIT_LATENT_MODEL_H

#include "core/correlation.h"
#include "core/products.h"

namespace tallyfit {

// The parameters other than beta, in their order. The shape is `mixing`, or log(theta). The
// dispersion is the square of the spread, which acts much as one more standard deviation.
enum Hyper : Index { kSdTime, kArTime, kSdSite, kSdField, kArField, kShape, kSpread, kHypers };

// Where the sites are.
struct Geography {
  Matrix distances;  // empty on a graph
  Correlation correlation;
  Matrix structure;  // on a graph: diag(rowSums(A)) - A

  bool is_graph() const { return structure.size() > 0; }
};

struct LatentModel {
  Index sites;
  Index times;
  // Which of a, u and w it has.
  bool time;
  bool site;
  bool field;
  Geography geography;

  // The sizes of x_u, of each v[t], and of x = (x_u, v[1], ..., v[T]).
  Index border() const { return site ? sites : 0; }
  Index block() const { return (time ? 1 : 0) + (field ? sites : 0); }
  Index size() const { return border() + block() * times; }
  double neighbours_in_time(Index t) const {
    return (t > 0 ? 1.0 : 0.0) + (t + 1 < times ? 1.0 : 0.0);
  }
};

// The law of the effects at given parameters: the precision Q of x, and the map Z from x to the
// panel of their sums, sites by times.
struct LatentProcess {
  const LatentModel& model;
  Vector hyper;  // only alpha() needs the spread among them
  // The lower triangular L of C = L L', and L^-1 (dC / dshape) L^-T.
  Matrix root;
  Matrix correlation_slope;
  Matrix loadings;
  // For each element of v: its AR coefficient, and minus the precision between successive times.
  Vector ar;
  Vector coupling;

  LatentProcess(const LatentModel& model, Vector values, const Runtime& runtime);

  bool usable() const { return loadings.allFinite(); }
  double sd_site() const { return hyper[kSdSite]; }
  double alpha() const { return hyper[kSpread] * hyper[kSpread]; }
  Operand lower_loadings() const { return Operand(loadings).lower(1); }
  // The v of an x, with a column for each time.
  MatrixView series(const Vector& x) const {
    return {x.data() + model.border(), model.block(), model.times};
  }
  Eigen::Map<Matrix> series(Vector& x) const {
    return {x.data() + model.border(), model.block(), model.times};
  }

  Matrix to_panel(const Vector& x) const;        // Z x
  Vector from_panel(const Matrix& panel) const;  // Z' panel
  Vector precision_times(const Vector& x) const;
  // The diagonal of Q at a time.
  Vector precision_at(Index t) const;
  double log_determinant() const;
};

}  // namespace tallyfit

#endif
