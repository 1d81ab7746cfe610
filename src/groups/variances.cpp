#include "groups/variances.h"

#include <type_traits>

#include "core/linalg.h"

namespace tallyfit {
namespace {

using Term = GroupedData::Term;

// Two effects are one if their directions differ by no more than rounding, which squared is this.
constexpr double kSameDirection = 1e-28;
// A variance counts as 0 at this fraction of the term's total.
constexpr double kNegligibleVariance = 1e-12;

// Calls visit(k, a, b) for a term's values in their order; a == b for a standard deviation.
template <typename Visit>
void for_values(const Term& term, const Visit& visit) {
  Index k = term.entries.first;
  for (Index a = 0; a < term.z_columns.size; ++a) visit(k++, a, a);
  for (Index b = 0; b < term.z_columns.size; ++b) {
    for (Index a = b + 1; a < term.z_columns.size; ++a) visit(k++, a, b);
  }
}

Vector standard_deviations(const Term& term, const Vector& values) {
  return values.segment(term.entries.first, term.z_columns.size);
}

Matrix correlations(const Term& term, const Vector& values) {
  Matrix out = Matrix::Identity(term.z_columns.size, term.z_columns.size);
  for_values(term, [&](Index k, Index a, Index b) {
    if (a == b) return;
    out(a, b) = values[k];
    out(b, a) = values[k];
  });
  return out;
}

// A standard deviation or a correlation, with its slopes in the cells of Lambda.
struct Value {
  double value;
  Matrix slopes;
};

// Of the effects a and b, whose covariance is root root'. A standard deviation if a is b.
Value value_of(const Term& term, const Matrix& root, Index a, Index b) {
  const Matrix none = Matrix::Zero(root.rows(), root.cols());
  const double sd_a = root.row(a).norm();
  const double sd_b = root.row(b).norm();
  if (sd_a == 0.0 || sd_b == 0.0) return {0.0, none};
  const Vector direction_a = root.row(a) / sd_a;
  const Vector direction_b = root.row(b) / sd_b;
  const Vector basis_a = term.basis.row(a);
  const Vector basis_b = term.basis.row(b);
  if (a == b) return {sd_a, basis_a * direction_a.transpose()};

  const double correlation = std::clamp(direction_a.dot(direction_b), -1.0, 1.0);
  const Vector only_a = direction_a - correlation * direction_b;
  const Vector only_b = direction_b - correlation * direction_a;
  if (only_a.squaredNorm() < kSameDirection) return {std::round(correlation), none};
  return {correlation, basis_a * only_b.transpose() / sd_a + basis_b * only_a.transpose() / sd_b};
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
    for_values(term, [&](Index k, Index a, Index b) {
      const Value own = value_of(term, root, a, b);
      out.values[k] = own.value;
      for (Index m = term.entries.first; m < term.entries.end(); ++m) {
        out.jacobian(k, m) = own.slopes(data.entries[m].row - term.z_columns.first,
                                        data.entries[m].column - term.z_columns.first);
      }
    });
  }
  return out;
}

Vector from_variances(const GroupedData& data, const Vector& values, double least) {
  Vector out(data.variances());
  for (const Term& term : data.terms) {
    const Matrix scaled = term.inverse_basis * standard_deviations(term, values).asDiagonal();
    const Matrix covariance = scaled * correlations(term, values) * scaled.transpose();
    Matrix lambda = semidefinite_cholesky(covariance, kNegligibleVariance * covariance.trace());
    lambda.diagonal() = lambda.diagonal().cwiseMax(least);
    for (Index k = term.entries.first; k < term.entries.end(); ++k) {
      out[k] = lambda(data.entries[k].row - term.z_columns.first,
                      data.entries[k].column - term.z_columns.first);
    }
  }
  return out;
}

Matrix covariance_slope(const Term& term, const Vector& values, Index k) {
  const Vector sd = standard_deviations(term, values);
  Matrix half = Matrix::Zero(term.z_columns.size, term.z_columns.size);
  for_values(term, [&](Index at, Index a, Index b) {
    if (at != k) return;
    if (a == b) {
      half.col(a) = correlations(term, values).col(a).cwiseProduct(sd);
    } else {
      half(a, b) = sd[a] * sd[b];
    }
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
