#include "latent/model.h"

#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// On the diagonal of C, this lets two sites be at one place.
constexpr double kJitter = 1e-10;

// Sets the prior's `root` and `bend`; the root is NaN if C is not positive definite.
void factor_field(const Geography& where, double shape, const Runtime& runtime, Prior& prior) {
  Matrix correlation, slope;
  if (where.is_graph()) {
    slope = -where.structure;
    slope.diagonal().array() += 1.0;
    correlation = -shape * slope;
    correlation.diagonal().array() += 1.0;
    invert_positive(correlation, runtime);
  } else {
    correlation = where.correlation.at(where.distances, std::exp(shape));
    correlation.diagonal().array() += kJitter;
    slope = where.correlation.derivative().at(where.distances, std::exp(shape));
  }
  if (!cholesky(correlation, runtime)) correlation.setConstant(kNaN);
  // Products of tiny entries would be slow subnormal numbers.
  prior.root = (correlation.array().abs() < 1e-30).select(0.0, correlation);
  // On a graph, dC = C slope C.
  const Matrix side =
      where.is_graph() ? Matrix(prior.root.transpose()) : invert_lower(prior.root, runtime);
  prior.bend = product(product(side, slope, runtime), side.transpose(), runtime);
}

}  // namespace

Prior::Prior(const LatentModel& model, Vector values, const Runtime& runtime)
    : model(model),
      hyper(std::move(values)),
      loadings(model.sites, model.block()),
      ar(Vector::Constant(model.block(), hyper[kArField])) {
  if (model.time) {
    loadings.col(0).setConstant(hyper[kSdTime]);
    ar[0] = hyper[kArTime];
  }
  if (model.field) {
    factor_field(model.geography, hyper[kShape], runtime, *this);
    loadings.rightCols(model.sites) = hyper[kSdField] * root;
  }
  coupling = ar.array() / ((1.0 - ar.array()) * (1.0 + ar.array()));
}

Matrix Prior::to_panel(const Vector& x) const {
  Matrix panel = product(lower_loadings(), series(x));
  if (model.site) panel.colwise() += sd_site() * x.head(model.sites);
  return panel;
}

Vector Prior::from_panel(const Matrix& panel) const {
  Vector x = Vector::Zero(model.size());
  if (model.site) x.head(model.sites) = sd_site() * (panel * Vector::Ones(model.times));
  add_product(Operand(loadings.transpose()).upper(1), panel, 1.0, series(x));
  return x;
}

// Written in the innovations, which keep their digits when an AR coefficient is near 1.
Vector Prior::precision_times(const Vector& x) const {
  const MatrixView v = series(x);
  const Vector scale = 1.0 + ar.array() * coupling.array();
  Vector out = x;
  Eigen::Map<Matrix> result = series(out);
  for (Index t = 1; t < model.times; ++t) {
    result.col(t) = scale.cwiseProduct(v.col(t) - ar.cwiseProduct(v.col(t - 1)));
    result.col(t - 1) -= ar.cwiseProduct(result.col(t));
  }
  return out;
}

Vector Prior::precision_at(Index t) const {
  const double neighbours = (t > 0 ? 1.0 : 0.0) + (t + 1 < model.times ? 1.0 : 0.0);
  return 1.0 + neighbours * ar.array() * coupling.array();
}

double Prior::log_determinant() const {
  return -static_cast<double>(model.times - 1) *
         ((1.0 - ar.array()) * (1.0 + ar.array())).log().sum();
}

}  // namespace tallyfit
