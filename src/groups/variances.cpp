#include "groups/variances.h"

#include <type_traits>
#include <utility>

namespace tallyfit {
namespace {

using Term = GroupedData::Term;

// Calls visit(k, a, b) for a term's values in their order; a == b for a standard deviation.
template <typename Visit>
void for_values(const Term& term, const Visit& visit) {
  Index k = term.entries.first;
  for (Index a = 0; a < term.z_columns.size; ++a) visit(k++, a, a);
  for (Index b = 0; b < term.z_columns.size; ++b) {
    for (Index a = b + 1; a < term.z_columns.size; ++a) visit(k++, a, b);
  }
}

// The correlations, and the standard deviations.
std::pair<Matrix, Vector> unpack(const Term& term, const Vector& values) {
  Matrix correlation = Matrix::Identity(term.z_columns.size, term.z_columns.size);
  for_values(term, [&](Index k, Index a, Index b) {
    if (a != b) correlation(a, b) = correlation(b, a) = values[k];
  });
  return {correlation, values.segment(term.entries.first, term.z_columns.size)};
}

// The effects of a term within u, with a column for each level.
template <typename Cells>
auto own_effects(const GroupedData& data, const Term& term, Cells& u) {
  const GroupedData::Factor& factor = data.factors[term.factor];
  using Target = std::conditional_t<std::is_const_v<Cells>, const Matrix, Matrix>;
  return Eigen::Map<Target>(u.data() + factor.first_effect, factor.z_columns.size,
                            factor.grouping.levels)
      .middleRows(term.z_columns.first - factor.z_columns.first, term.z_columns.size);
}

}  // namespace

Variances to_variances(const GroupedData& data, const Vector& theta) {
  Variances out = {Vector::Zero(data.variances()),
                   Matrix::Zero(data.variances(), data.variances())};
  for (const Term& term : data.terms) {
    const Matrix root = term.basis * data.lambda(term, theta);
    const Vector sd = root.rowwise().norm();
    for_values(term, [&](Index k, Index a, Index b) {
      if (sd[a] == 0.0 || sd[b] == 0.0) return;
      const Vector left = root.row(a) / sd[a], right = root.row(b) / sd[b];
      const double correlation = std::clamp(left.dot(right), -1.0, 1.0);
      // Rounding must not hide that two effects are one.
      const bool same = a != b && (left - correlation * right).squaredNorm() < 1e-28;
      out.values[k] = a == b ? sd[a] : same ? std::round(correlation) : correlation;
      if (same) return;
      const Matrix slopes = a == b ? Matrix(term.basis.row(a).transpose() * left.transpose())
                                   : Matrix(term.basis.row(a).transpose() *
                                                (right - correlation * left).transpose() / sd[a] +
                                            term.basis.row(b).transpose() *
                                                (left - correlation * right).transpose() / sd[b]);
      for (Index m = term.entries.first; m < term.entries.end(); ++m) {
        out.jacobian(k, m) = slopes(data.entries[m].row - term.z_columns.first,
                                    data.entries[m].column - term.z_columns.first);
      }
    });
  }
  return out;
}

Vector from_variances(const GroupedData& data, const Vector& values, double least) {
  Vector out(data.variances());
  for (const Term& term : data.terms) {
    const auto [correlation, sd] = unpack(term, values);
    const Matrix scaled = term.inverse_basis * sd.asDiagonal();
    Matrix rest = scaled * correlation * scaled.transpose();
    const double negligible = 1e-12 * rest.trace();
    Index k = term.entries.first;
    // Cholesky's method, which goes on past a variance of 0.
    for (Index b = 0; b < rest.cols(); ++b) {
      const Vector column = rest(b, b) > negligible ? Vector(rest.col(b) / std::sqrt(rest(b, b)))
                                                    : Vector(0.0 * rest.col(b));
      rest -= column * column.transpose();
      for (Index a = b; a < rest.cols(); ++a)
        out[k++] = a == b ? std::max(column[a], least) : column[a];
    }
  }
  return out;
}

Matrix covariance_slope(const Term& term, const Vector& values, Index k) {
  const std::pair<Matrix, Vector> own = unpack(term, values);
  Matrix half = Matrix::Zero(term.z_columns.size, term.z_columns.size);
  for_values(term, [&](Index at, Index a, Index b) {
    if (at == k && a == b) half.col(a) = own.first.col(a).cwiseProduct(own.second);
    if (at == k && a != b) half(a, b) = own.second[a] * own.second[b];
  });
  return term.inverse_basis * (half + half.transpose()) * term.inverse_basis.transpose();
}

std::vector<Matrix> to_effects(const GroupedData& data, const Vector& theta, const Vector& u) {
  std::vector<Matrix> out;
  out.reserve(data.terms.size());
  for (const Term& term : data.terms) {
    const Matrix root = term.basis * data.lambda(term, theta);
    out.emplace_back(root.lazyProduct(own_effects(data, term, u)).transpose());
  }
  return out;
}

Vector from_effects(const GroupedData& data, const Vector& theta,
                    const std::vector<Matrix>& effects) {
  Vector u = Vector::Zero(data.effects());
  for (std::size_t t = 0; t < data.terms.size(); ++t) {
    const Term& term = data.terms[t];
    const Matrix lambda = data.lambda(term, theta);
    Matrix solved = term.inverse_basis.lazyProduct(effects[t].transpose());
    for (Index a = 0; a < lambda.rows(); ++a) {
      for (Index b = 0; b < a; ++b) solved.row(a) -= lambda(a, b) * solved.row(b);
      solved.row(a) *= lambda(a, a) == 0.0 ? 0.0 : 1.0 / lambda(a, a);
    }
    own_effects(data, term, u).leftCols(solved.cols()) = solved;
  }
  return u;
}

}  // namespace tallyfit
