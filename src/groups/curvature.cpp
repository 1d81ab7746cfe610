#include "groups/curvature.h"

#include "core/small.h"
#include "groups/paced_poll.h"

namespace tallyfit {

namespace {

// The prior alone has 1. A mode that is this much flatter is about to split in two.
constexpr double kLeastPivot = 0.1;

}  // namespace

EffectCurvature::EffectCurvature(const GroupedData& data, const Runtime& runtime)
    : data_(data),
      runtime_(runtime),
      q_(data.factors.front().z_columns.size),
      others_(data.z_columns() - q_),
      leading_(q_ * data.rows.groups()),
      plan_(plan_elimination(data, kInfinity, runtime)),
      remainder_(plan_.ordering),
      factors_(Matrix::Zero(q_ * q_, data.rows.groups())),
      borders_(q_ * plan_.cliques.first.back()),
      solved_(Vector::Zero(borders_.size())) {}

// Returns the log determinant of the group's block. `block` is working space.
double EffectCurvature::eliminate(Index group, const Matrix& loadings, const LongTerms& terms,
                                  Matrix& block) {
  const Index first = data_.rows.first[group], size = data_.rows.size_of(group);
  const Index width = plan_.cliques.size_of(group);
  double* own = border(borders_, group);
  std::fill_n(own, q_ * width, 0.0);
  for (Index t = 0; t < q_; ++t) {
    for (Index s = t; s < data_.z_columns(); ++s) {
      const double* w = terms.curvature(data_.parts[s], data_.parts[t]).data();
      const double *a = loadings.col(s).data(), *b = loadings.col(t).data();
      double sum = s == t ? 1.0 : 0.0;
      for (Index i = first; i < first + size; ++i)
        (s < q_ ? sum : own[t + q_ * place(i, s)]) -= a[i] * w[i] * b[i];
      if (s < q_) block(s, t) = sum;
    }
  }
  double* factor = factors_.col(group).data();
  if (plan_.is_hub(group)) {
    std::copy_n(block.data(), q_ * q_, factor);
    return 0.0;
  }
  const double ridge = ridged_cholesky(block.data(), q_, factor);
  double* solved = border(solved_, group);
  std::copy_n(own, q_ * width, solved);
  for (Index k = 0; k < width; ++k) small_solve(factor, q_, solved + k * q_);
  bool curved = ridge == 0.0;
  for (Index s = 0; s < q_; ++s) curved = curved && factor[s + s * q_] > kLeastPivot;
  return curved ? 2.0 * std::log(small_determinant(factor, q_)) : kNaN;
}

void EffectCurvature::fill_hub(Index group) {
  const Index first = plan_.hub_place[group];
  const double* own = border(borders_, group);
  for (Index t = 0; t < q_; ++t) {
    for (Index s = t; s < q_; ++s)
      remainder_.cell(first + s, first + t) = factors_(s + t * q_, group);
    for (Index k = 0; k < plan_.cliques.size_of(group); ++k)
      remainder_.cell(first + t, plan_.cliques.of(group)[k]) = own[t + k * q_];
  }
}

void EffectCurvature::fill_remainder(const Matrix& loadings, const LongTerms& terms) {
  remainder_.set_identity(runtime_);
  // A later column of z has a later effect.
  for (Index s = q_; s < data_.z_columns(); ++s) {
    for (Index t = q_; t <= s; ++t) {
      const Vector& w = terms.curvature(data_.parts[s], data_.parts[t]);
      data_.for_rows(data_.all(), s, [&](Index i, Index effect) {
        const Index other = s == t ? effect : data_.effect(i, t);
        remainder_.cell(effect - leading_, other - leading_) -=
            loadings(i, s) * w[i] * loadings(i, t);
      });
    }
  }
  for (const Index g : plan_.hubs) fill_hub(g);
  PacedPoll pace(runtime_);
  for (Index g = 0; g < data_.rows.groups() && others_ > 0; ++g) {
    if (plan_.is_hub(g)) continue;
    const Index* clique = plan_.cliques.of(g);
    const Index width = plan_.cliques.size_of(g);
    pace.add(q_ * width * width);
    for (Index t = 0; t < q_; ++t) {
      const double *own = border(borders_, g) + t, *solved = border(solved_, g) + t;
      for (Index b = 0; b < width; ++b) {
        const double scale = solved[b * q_];
        const double* rest = own + b * q_;
        remainder_.change_column(
            clique + b, width - b,
            [rest, scale, q = q_](Index k, double& cell) { cell -= rest[k * q] * scale; });
      }
    }
  }
}

double EffectCurvature::factor(const Matrix& loadings, const LongTerms& terms) {
  const double cost = 4.0 * static_cast<double>(q_ * data_.z_columns());
  const double blocks = data_.rows.sum(cost, 0.0, runtime_, [&](Batch batch, double& sum) {
    Matrix block(q_, q_);
    for (Index g = batch.first_group; g < batch.end_group; ++g)
      sum += eliminate(g, loadings, terms, block);
  });
  fill_remainder(loadings, terms);
  const double rest = remainder_.factor(0.0, runtime_);
  double ridged = rest;
  for (int tries = 0; tries < 20 && std::isnan(ridged); ++tries)
    ridged = remainder_.factor(std::pow(4.0, tries), runtime_);
  if (std::isnan(ridged)) {
    remainder_.set_identity(runtime_);
    remainder_.factor(0.0, runtime_);
  }
  return blocks + rest;
}

Vector EffectCurvature::remainder_of(const Vector& x) const {
  Vector rest(remainder_.size());
  rest.head(x.size() - leading_) = x.tail(x.size() - leading_);
  for (const Index g : plan_.hubs) rest.segment(plan_.hub_place[g], q_) = x.segment(g * q_, q_);
  return rest;
}

void EffectCurvature::substitute_remainder(const Vector& rest, Vector& x) const {
  x.tail(x.size() - leading_) = rest.head(x.size() - leading_);
  for (const Index g : plan_.hubs) x.segment(g * q_, q_) = rest.segment(plan_.hub_place[g], q_);
  for (Index g = 0; g < data_.rows.groups() && others_ > 0; ++g) {
    const double* solved = border(solved_, g);
    for (Index t = 0; t < q_; ++t) {
      double sum = 0.0;
      for (Index k = 0; k < plan_.cliques.size_of(g); ++k)
        sum += solved[t + k * q_] * x[leading_ + plan_.cliques.of(g)[k]];
      x[g * q_ + t] -= sum;
    }
  }
}

Vector EffectCurvature::solve(Vector b) const {
  for (Index g = 0; g < data_.rows.groups(); ++g) {
    if (plan_.is_hub(g)) continue;
    const double* solved = border(solved_, g);
    for (Index t = 0; t < q_; ++t) {
      const double own = b[g * q_ + t];
      for (Index k = 0; k < plan_.cliques.size_of(g); ++k)
        b[leading_ + plan_.cliques.of(g)[k]] -= solved[t + k * q_] * own;
    }
    small_solve(factors_.col(g).data(), q_, b.data() + g * q_);
  }
  substitute_remainder(remainder_.solve(remainder_of(b)), b);
  return b;
}

Vector EffectCurvature::colour(Vector noise) const {
  for (Index g = 0; g < data_.rows.groups(); ++g) {
    if (!plan_.is_hub(g)) small_backward(factors_.col(g).data(), q_, noise.data() + g * q_);
  }
  substitute_remainder(remainder_.colour(remainder_of(noise)), noise);
  return noise;
}

// As invert_group(), for one whose cells are all in the remainder's inverse.
void EffectCurvature::invert_hub(Index group, Matrix& across) {
  const Index first = plan_.hub_place[group];
  for (Index t = 0; t < q_; ++t) {
    for (Index s = 0; s < q_; ++s)
      inverses_(s + t * q_, group) = remainder_.inverse(first + s, first + t);
    for (Index k = 0; k < plan_.cliques.size_of(group); ++k)
      across(t, k) = remainder_.inverse(first + t, plan_.cliques.of(group)[k]);
  }
}

// Finds the covariance of a group's effects, and in `across` that with its clique's.
void EffectCurvature::invert_group(Index group, Matrix& across) {
  const Index width = plan_.cliques.size_of(group);
  const Index* clique = plan_.cliques.of(group);
  const double* solved = border(solved_, group);
  if (across.cols() < width) across.resize(q_, width);
  if (plan_.is_hub(group)) return invert_hub(group, across);
  across.leftCols(width).setZero();
  for (Index t = 0; t < q_; ++t) {
    for (Index b = 0; b < width; ++b) {
      const double* rest = solved + t + b * q_;
      double* out = &across(t, b);
      double sum = 0.0;
      remainder_.read_inverse(clique + b, width - b,
                              [&sum, rest, out, own = *rest, q = q_](Index k, double cell) {
                                sum += cell * rest[k * q];
                                if (k > 0) out[k * q] -= cell * own;
                              });
      across(t, b) -= sum;
    }
  }
  for (Index t = 0; t < q_; ++t) {
    double* column = inverses_.col(group).data() + t * q_;
    for (Index s = 0; s < q_; ++s) column[s] = s == t ? 1.0 : 0.0;
    small_solve(factors_.col(group).data(), q_, column);
    for (Index s = 0; s < q_; ++s) {
      for (Index k = 0; k < width; ++k) column[s] -= across(s, k) * solved[t + k * q_];
    }
  }
}

void EffectCurvature::covariances(const Matrix& loadings, Parts<Matrix>& out) {
  remainder_.invert(runtime_);
  inverses_.resize(q_ * q_, data_.rows.groups());
  for (const Part part : kParts) {
    if (data_.has_effects(part)) out[part].setZero(loadings.rows(), loadings.cols());
  }
  // The plan's cost bounds that of reading the inverse in each clique.
  const double cost = 10.0 * std::pow(data_.z_columns(), 2) +
                      plan_.ordering.cost / static_cast<double>(data_.rows.rows());
  data_.rows.share(cost, runtime_, [&](Batch batch) {
    Matrix across(q_, 0);
    for (Index g = batch.first_group; g < batch.end_group; ++g) {
      invert_group(g, across);
      const Index* clique = plan_.cliques.of(g);
      for (Index s = 0; s < data_.z_columns(); ++s) {
        for (Index t = 0; t <= s; ++t) {
          double *first = out[data_.parts[t]].col(s).data(),
                 *second = out[data_.parts[s]].col(t).data();
          for (Index i = data_.rows.first[g]; i < data_.rows.first[g + 1]; ++i) {
            const double cell = s < q_ ? inverses_(s + t * q_, g)
                                : t < q_
                                    ? across(t, place(i, s))
                                    : remainder_.inverse(clique[place(i, s)], clique[place(i, t)]);
            first[i] += cell * loadings(i, t);
            if (t != s) second[i] += cell * loadings(i, s);
          }
        }
      }
    }
  });
}

Matrix EffectCurvature::covariance_of(Index factor, Index level) const {
  if (factor == 0) return MatrixView(inverses_.col(level).data(), q_, q_);
  const Index q = data_.factors[factor].z_columns.size;
  const Index first = data_.factors[factor].first_effect + level * q - leading_;
  Matrix out(q, q);
  for (Index k = 0; k < q * q; ++k)
    out(k % q, k / q) = remainder_.inverse(first + k % q, first + k / q);
  return out;
}

}  // namespace tallyfit
