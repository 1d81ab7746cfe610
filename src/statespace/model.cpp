#include "statespace/model.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

Vector by_columns(const Matrix& a) { return VectorView(a.data(), a.size()); }

// The lower triangle by columns, from `skip` places below the diagonal.
Vector triangle(const Matrix& a, Index skip) {
  Vector out;
  for (Index j = 0; j < a.cols(); ++j) out = append(out, a.col(j).tail(a.rows() - j - skip));
  return out;
}

Matrix unit_triangle(const Vector& psi, Index p) {
  Matrix l = Matrix::Identity(p, p);
  Index next = psi.size() - p * (p - 1) / 2;
  for (Index j = 0; j < p; ++j) {
    for (Index i = j + 1; i < p; ++i) l(i, j) = psi[next++];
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
  return stationary() ? solve_lyapunov(v.transition, v.noise)
                      : Matrix(initial_variance * Matrix::Identity(states(), states()));
}

Vector SpatialModel::pack(const SpatialVariances& v) const {
  const Vector logs = natural(v).head(3).array().log();
  if (diagonal) {
    return append(append(logs, v.transition.diagonal()), v.noise.diagonal().array().log());
  }
  Matrix root = v.noise;
  cholesky(root);
  const Vector scale = root.diagonal();
  return append(append(append(logs, by_columns(v.transition)), 2.0 * scale.array().log()),
                triangle(root * scale.cwiseInverse().asDiagonal(), 1));
}

SpatialVariances SpatialModel::unpack(const Vector& psi) const {
  const Index p = states();
  const Matrix scale =
      psi.segment(3 + (diagonal ? p : p * p), p).array().exp().matrix().asDiagonal();
  SpatialVariances v = {std::exp(psi[0]), std::exp(psi[1]), std::exp(psi[2]),
                        psi.segment(3, p).asDiagonal(), scale};
  if (diagonal) return v;
  const Matrix l = unit_triangle(psi, p);
  v.transition = MatrixView(psi.data() + 3, p, p);
  v.noise = l * scale * l.transpose();
  return v;
}

Vector SpatialModel::pack_gradient(const Vector& psi, const Vector& d_logs,
                                   const Matrix& d_transition, const Matrix& d_noise) const {
  const Index p = states();
  const Vector scale = psi.segment(3 + (diagonal ? p : p * p), p).array().exp();
  if (diagonal) {
    return append(append(d_logs, d_transition.diagonal()), d_noise.diagonal().cwiseProduct(scale));
  }
  const Matrix l = unit_triangle(psi, p);
  const Matrix pulled = d_noise * l * scale.asDiagonal();
  return append(append(append(d_logs, by_columns(d_transition)), crossprod(l, pulled).diagonal()),
                triangle(2.0 * pulled, 1));
}

Vector SpatialModel::natural(const SpatialVariances& v) const {
  Vector scalars(3);
  scalars << v.sigma2_eps, v.sigma2_omega, v.theta;
  return diagonal ? append(append(scalars, v.transition.diagonal()), v.noise.diagonal())
                  : append(append(scalars, by_columns(v.transition)), triangle(v.noise, 0));
}

// By doubling: after n rounds, q holds 2^n terms of the series.
Matrix solve_lyapunov(Matrix g, Matrix q) {
  for (int round = 0; round < 40; ++round) {
    if (g.cwiseAbs().sum() < 1e-9) return q;
    q += g * q * g.transpose();
    g = g * g;
  }
  return q * kNaN;
}

}  // namespace tallyfit
