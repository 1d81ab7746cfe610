#include "statespace/model.h"

#include <initializer_list>

#include "core/linalg.h"

namespace tallyfit {
namespace {

Vector by_columns(const Matrix& a) { return VectorView(a.data(), a.size()); }

// The lower triangle by columns, from `skip` places below the diagonal.
Vector triangle(const Matrix& a, Index skip) {
  Vector out;
  for (Index j = 0; j < a.cols(); ++j) {
    out = append(out, a.col(j).tail(a.rows() - j - skip));
  }
  return out;
}

Vector concatenate(std::initializer_list<Vector> pieces) {
  Vector out;
  for (const Vector& piece : pieces) {
    out = append(out, piece);
  }
  return out;
}

// D of Sigma_eta = L D L', from the packed parameters.
Vector noise_pivots(const SpatialModel& model, const Vector& psi) {
  const Index p = model.states();
  const Index transitions = model.diagonal ? p : p * p;
  return psi.segment(kSpatialScalars + transitions, p).array().exp();
}

// And its L.
Matrix unit_triangle(const Vector& psi, Index p) {
  Matrix l = Matrix::Identity(p, p);
  Index next = psi.size() - p * (p - 1) / 2;
  for (Index j = 0; j < p; ++j) {
    for (Index i = j + 1; i < p; ++i) {
      l(i, j) = psi[next];
      ++next;
    }
  }
  return l;
}

}  // namespace

Matrix SpatialModel::covariance(const SpatialVariances& v) const {
  Matrix sigma = v.sigma2_omega * correlation.at(distances, v.theta);
  sigma.diagonal().array() += v.sigma2_eps;
  return sigma;
}

Matrix SpatialModel::initial_covariance(const SpatialVariances& v) const {
  if (stationary()) return solve_lyapunov(v.transition, v.noise);
  return initial_variance * Matrix::Identity(states(), states());
}

Vector SpatialModel::pack(const SpatialVariances& v) const {
  const Vector logs = natural(v).head(kSpatialScalars).array().log();
  if (diagonal) {
    return concatenate({logs, v.transition.diagonal(), v.noise.diagonal().array().log()});
  }
  Matrix root = v.noise;
  cholesky(root);
  const Vector scale = root.diagonal();
  const Vector log_pivots = 2.0 * scale.array().log();
  const Matrix l = root * scale.cwiseInverse().asDiagonal();
  return concatenate({logs, by_columns(v.transition), log_pivots, triangle(l, 1)});
}

SpatialVariances SpatialModel::unpack(const Vector& psi) const {
  const Index p = states();
  const Matrix pivots = noise_pivots(*this, psi).asDiagonal();
  SpatialVariances v = {std::exp(psi[0]), std::exp(psi[1]), std::exp(psi[2]), {}, {}};
  if (diagonal) {
    v.transition = psi.segment(kSpatialScalars, p).asDiagonal();
    v.noise = pivots;
  } else {
    const Matrix l = unit_triangle(psi, p);
    v.transition = MatrixView(psi.data() + kSpatialScalars, p, p);
    v.noise = l * pivots * l.transpose();
  }
  return v;
}

Vector SpatialModel::pack_gradient(const Vector& psi, const Vector& d_logs,
                                   const Matrix& d_transition, const Matrix& d_noise) const {
  const Vector pivots = noise_pivots(*this, psi);
  if (diagonal) {
    return concatenate({d_logs, d_transition.diagonal(), d_noise.diagonal().cwiseProduct(pivots)});
  }
  const Matrix l = unit_triangle(psi, states());
  const Matrix half_d_l = d_noise * l * pivots.asDiagonal();
  const Vector d_log_pivots = crossprod(l, half_d_l).diagonal();
  return concatenate({d_logs, by_columns(d_transition), d_log_pivots, triangle(2.0 * half_d_l, 1)});
}

Vector SpatialModel::natural(const SpatialVariances& v) const {
  Vector scalars(kSpatialScalars);
  scalars << v.sigma2_eps, v.sigma2_omega, v.theta;
  if (diagonal) return concatenate({scalars, v.transition.diagonal(), v.noise.diagonal()});
  return concatenate({scalars, by_columns(v.transition), triangle(v.noise, 0)});
}

// By doubling: after n rounds, q holds 2^n terms of the series.
Matrix solve_lyapunov(Matrix g, Matrix q) {
  // The terms that are left are of the order of the square of this power of G, which is rounding.
  constexpr double kVanishedPower = 1e-9;
  // A G whose power has not vanished after 2^40 steps is taken not to be stable.
  constexpr int kMostRounds = 40;
  for (int round = 0; round < kMostRounds; ++round) {
    if (g.cwiseAbs().sum() < kVanishedPower) return q;
    q += g * q * g.transpose();
    g = g * g;
  }
  return q * kNaN;
}

}  // namespace tallyfit
