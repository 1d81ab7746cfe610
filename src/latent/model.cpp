#include "latent/model.h"

#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// On the diagonal of C, this lets two sites be at one place.
constexpr double kJitter = 1e-10;
// Entries of the root below this are taken as 0, as their products would be slow subnormal numbers.
constexpr double kNegligible = 1e-30;

// Sets the process's `root` and `correlation_slope`. The root is NaN if C is not positive definite.
void factor_field(const Geography& where, double shape, const Runtime& runtime,
                  LatentProcess& process) {
  Matrix correlation;
  Matrix slope;  // of C; or on a graph, minus that of its inverse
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
  process.root = (correlation.array().abs() < kNegligible).select(0.0, correlation);
  // On a graph, dC = C slope C.
  const Matrix side =
      where.is_graph() ? Matrix(process.root.transpose()) : invert_lower(process.root, runtime);
  process.correlation_slope = product(product(side, slope, runtime), side.transpose(), runtime);
}

}  // namespace

LatentProcess::LatentProcess(const LatentModel& model, Vector values, const Runtime& runtime)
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

Matrix LatentProcess::to_panel(const Vector& x) const {
  Matrix panel = product(lower_loadings(), series(x));
  if (model.site) panel.colwise() += sd_site() * x.head(model.sites);
  return panel;
}

Vector LatentProcess::from_panel(const Matrix& panel) const {
  Vector x = Vector::Zero(model.size());
  if (model.site) x.head(model.sites) = sd_site() * (panel * Vector::Ones(model.times));
  add_product(Operand(loadings.transpose()).upper(1), panel, 1.0, series(x));
  return x;
}

// Written in the innovations, which keep their digits when an AR coefficient is near 1.
Vector LatentProcess::precision_times(const Vector& x) const {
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

Vector LatentProcess::precision_at(Index t) const {
  return 1.0 + model.neighbours_in_time(t) * ar.array() * coupling.array();
}

double LatentProcess::log_determinant() const {
  return -static_cast<double>(model.times - 1) *
         ((1.0 - ar.array()) * (1.0 + ar.array())).log().sum();
}

}  // namespace tallyfit
