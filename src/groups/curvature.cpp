#include "groups/curvature.h"

#include "core/small.h"

namespace tallyfit {

namespace {

// The prior alone has 1. A mode that is this much flatter is about to split in two.
constexpr double kLeastPivot = 0.1;

}  // namespace

EffectCurvature::EffectCurvature(const GroupedData& data, const Runtime& runtime)
    : data_(data),
      runtime_(runtime),
      q_(data.factors.front().slots.size),
      others_(data.slots() - q_),
      leading_(q_ * data.rows.groups()),
      places_(others_ * data.rows.rows()),
      cliques_(find_cliques()),
      remainder_(data.effects() - leading_, cliques_),
      factors_(Matrix::Zero(q_ * q_, data.rows.groups())),
      borders_(q_ * cliques_.first.back()),
      solved_(borders_.size()) {}

IndexLists EffectCurvature::find_cliques() {
  IndexLists cliques;
  std::vector<Index> seen_in(data_.effects() - leading_, -1), position = seen_in;
  for (Index g = 0; g < data_.rows.groups(); ++g) {
    const Stretch rows = {g, g + 1, data_.rows.first[g], data_.rows.size_of(g)};
    for (Index s = q_; s < data_.slots(); ++s) {
      data_.for_rows(rows, s, [&](Index /*i*/, Index effect) {
        if (seen_in[effect - leading_] != g) cliques.values.push_back(effect - leading_);
        seen_in[effect - leading_] = g;
      });
    }
    cliques.close();
    for (Index k = 0; k < cliques.size_of(g); ++k) position[cliques.of(g)[k]] = k;
    for (Index s = q_; s < data_.slots(); ++s) {
      data_.for_rows(rows, s, [&](Index i, Index effect) {
        places_[(rows.first + i) * others_ + (s - q_)] = position[effect - leading_];
      });
    }
  }
  // A level with no rows needs its own cells too.
  for (auto factor = data_.factors.begin() + 1; factor != data_.factors.end(); ++factor) {
    for (Index level = 0; level < factor->grouping.levels; ++level) {
      const Index first = factor->first_effect + level * factor->slots.size - leading_;
      if (seen_in[first] >= 0) continue;
      for (Index s = 0; s < factor->slots.size; ++s) cliques.values.push_back(first + s);
      cliques.close();
    }
  }
  return cliques;
}

// Returns the log determinant of the group's block. `block` is working space.
double EffectCurvature::eliminate(Index group, const Matrix& loadings, const LongTerms& terms,
                                  Matrix& block) {
  const Index first = data_.rows.first[group], size = data_.rows.size_of(group);
  const Index width = cliques_.size_of(group);
  double* own = border(borders_, group);
  std::fill_n(own, q_ * width, 0.0);
  for (Index t = 0; t < q_; ++t) {
    for (Index s = t; s < data_.slots(); ++s) {
      const double* w = terms.curvature(data_.parts[s], data_.parts[t]).data();
      const double *a = loadings.col(s).data(), *b = loadings.col(t).data();
      double sum = s == t ? 1.0 : 0.0;
      for (Index i = first; i < first + size; ++i)
        (s < q_ ? sum : own[t + q_ * place(i, s)]) -= a[i] * w[i] * b[i];
      if (s < q_) block(s, t) = sum;
    }
  }
  double* factor = factors_.col(group).data();
  const double ridge = ridged_cholesky(block.data(), q_, factor);
  double* solved = border(solved_, group);
  std::copy_n(own, q_ * width, solved);
  for (Index k = 0; k < width; ++k) small_solve(factor, q_, solved + k * q_);
  bool curved = ridge == 0.0;
  for (Index s = 0; s < q_; ++s) curved = curved && factor[s + s * q_] > kLeastPivot;
  return curved ? 2.0 * std::log(small_determinant(factor, q_)) : kNaN;
}

void EffectCurvature::fill_remainder(const Matrix& loadings, const LongTerms& terms) {
  remainder_.set_identity();
  // A later slot has a later effect.
  for (Index s = q_; s < data_.slots(); ++s) {
    for (Index t = q_; t <= s; ++t) {
      const Vector& w = terms.curvature(data_.parts[s], data_.parts[t]);
      data_.for_rows(data_.all(), s, [&](Index i, Index effect) {
        const Index other = s == t ? effect : data_.effect(i, t);
        remainder_.cell(effect - leading_, other - leading_) -=
            loadings(i, s) * w[i] * loadings(i, t);
      });
    }
  }
  for (Index g = 0; g < data_.rows.groups() && others_ > 0; ++g) {
    const Index* clique = cliques_.of(g);
    const Index width = cliques_.size_of(g);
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
  const double cost = 4.0 * static_cast<double>(q_ * data_.slots());
  const double blocks = data_.rows.sum(cost, 0.0, runtime_, [&](Stretch stretch, double& sum) {
    Matrix block(q_, q_);
    for (Index g = stretch.first_group; g < stretch.end_group; ++g)
      sum += eliminate(g, loadings, terms, block);
  });
  fill_remainder(loadings, terms);
  const double rest = remainder_.factor(0.0, runtime_);
  double ridged = rest;
  for (int tries = 0; tries < 20 && std::isnan(ridged); ++tries)
    ridged = remainder_.factor(std::pow(4.0, tries), runtime_);
  if (std::isnan(ridged)) {
    remainder_.set_identity();
    remainder_.factor(0.0, runtime_);
  }
  return blocks + rest;
}

// The first factor's effects lose what they owe to the others.
void EffectCurvature::subtract_remainder(Vector& x) const {
  for (Index g = 0; g < data_.rows.groups() && others_ > 0; ++g) {
    const double* solved = border(solved_, g);
    for (Index t = 0; t < q_; ++t) {
      double sum = 0.0;
      for (Index k = 0; k < cliques_.size_of(g); ++k)
        sum += solved[t + k * q_] * x[leading_ + cliques_.of(g)[k]];
      x[g * q_ + t] -= sum;
    }
  }
}

Vector EffectCurvature::solve(Vector b) const {
  for (Index g = 0; g < data_.rows.groups(); ++g) {
    const double* solved = border(solved_, g);
    for (Index t = 0; t < q_; ++t) {
      const double own = b[g * q_ + t];
      for (Index k = 0; k < cliques_.size_of(g); ++k)
        b[leading_ + cliques_.of(g)[k]] -= solved[t + k * q_] * own;
    }
    small_solve(factors_.col(g).data(), q_, b.data() + g * q_);
  }
  b.tail(b.size() - leading_) = remainder_.solve(b.tail(b.size() - leading_));
  subtract_remainder(b);
  return b;
}

Vector EffectCurvature::colour(Vector noise) const {
  for (Index g = 0; g < data_.rows.groups(); ++g)
    small_backward(factors_.col(g).data(), q_, noise.data() + g * q_);
  noise.tail(noise.size() - leading_) = remainder_.colour(noise.tail(noise.size() - leading_));
  subtract_remainder(noise);
  return noise;
}

// Finds the covariance of a group's effects, and in `across` that with its clique's.
void EffectCurvature::invert_group(Index group, Matrix& across) {
  const Index width = cliques_.size_of(group);
  const Index* clique = cliques_.of(group);
  const double* solved = border(solved_, group);
  if (across.cols() < width) across.resize(q_, width);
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
  const double cost = 10.0 * std::pow(data_.slots(), 2);
  data_.rows.share(cost, runtime_, [&](Stretch stretch) {
    Matrix across(q_, 0);
    for (Index g = stretch.first_group; g < stretch.end_group; ++g) {
      invert_group(g, across);
      const Index* clique = cliques_.of(g);
      for (Index s = 0; s < data_.slots(); ++s) {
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
  const Index q = data_.factors[factor].slots.size;
  const Index first = data_.factors[factor].first_effect + level * q - leading_;
  Matrix out(q, q);
  for (Index k = 0; k < q * q; ++k)
    out(k % q, k / q) = remainder_.inverse(first + k % q, first + k / q);
  return out;
}

}  // namespace tallyfit
