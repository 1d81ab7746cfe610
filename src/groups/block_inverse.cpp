// The selected inverse of a BlockFactor. With B a group's block, C its border and S the remainder,
// the group's effects have the covariance -B^-1 C S^-1 with its clique's, and their own follows.
#include "core/small.h"
#include "groups/block_factor.h"

namespace tallyfit {

// As invert_group(), for one whose cells are all in the remainder's inverse.
void BlockFactor::invert_hub(Index group, Matrix& with_clique) {
  const Index first = plan_.hub_place[group];
  for (Index t = 0; t < q_; ++t) {
    for (Index s = 0; s < q_; ++s) {
      inverses_(s + t * q_, group) = remainder_.inverse(first + s, first + t);
    }
    for (Index k = 0; k < plan_.cliques.size_of(group); ++k) {
      with_clique(t, k) = remainder_.inverse(first + t, plan_.cliques.of(group)[k]);
    }
  }
}

// Finds the covariance of a group's effects, and that `with_clique`.
void BlockFactor::invert_group(Index group, Matrix& with_clique) {
  const Index width = plan_.cliques.size_of(group);
  if (with_clique.cols() < width) with_clique.resize(q_, width);
  if (plan_.is_hub(group)) {
    invert_hub(group, with_clique);
    return;
  }
  const Index* clique = plan_.cliques.of(group);
  const double* solved = border(solved_borders_, group);
  with_clique.leftCols(width).setZero();
  for (Index t = 0; t < q_; ++t) {
    // Each cell of the lower triangle is read once, and serves for its mirror image too.
    for (Index column = 0; column < width; ++column) {
      const double* below = solved + t + column * q_;
      double* out = &with_clique(t, column);
      double sum = 0.0;
      const auto add = [&sum, below, out, own = *below, q = q_](Index k, double cell) {
        sum += cell * below[k * q];
        if (k > 0) out[k * q] -= cell * own;
      };
      remainder_.read_inverse(clique + column, width - column, add);
      *out -= sum;
    }
  }
  for (Index t = 0; t < q_; ++t) {
    double* column = inverses_.col(group).data() + t * q_;
    for (Index s = 0; s < q_; ++s) column[s] = s == t ? 1.0 : 0.0;
    small_solve(factors_.col(group).data(), q_, column);
    for (Index s = 0; s < q_; ++s) {
      for (Index k = 0; k < width; ++k) column[s] -= with_clique(s, k) * solved[t + k * q_];
    }
  }
}

// Fills in `effect_covariances_` for the rows of a group that has just been inverted.
void BlockFactor::add_row_covariances(Index group, const Matrix& with_clique) {
  const Matrix& loadings = prior_.loadings();
  const Index* clique = plan_.cliques.of(group);
  // Of a row's effects for two columns of z, with t <= s.
  const auto covariance = [&](Index row, Index s, Index t) {
    if (s < q_) return inverses_(s + t * q_, group);
    if (t < q_) return with_clique(t, place(row, s));
    return remainder_.inverse(clique[place(row, s)], clique[place(row, t)]);
  };
  for (Index s = 0; s < data_.z_columns(); ++s) {
    for (Index t = 0; t <= s; ++t) {
      double* of_s = effect_covariances_[data_.parts[t]].col(s).data();
      double* of_t = effect_covariances_[data_.parts[s]].col(t).data();
      for (Index i = data_.rows.first[group]; i < data_.rows.first[group + 1]; ++i) {
        const double cell = covariance(i, s, t);
        of_s[i] += cell * loadings(i, t);
        if (t != s) of_t[i] += cell * loadings(i, s);
      }
    }
  }
}

void BlockFactor::invert(const LongTerms& terms, SelectedInverse& out) {
  const Matrix& loadings = prior_.loadings();
  remainder_.invert(runtime_);
  inverses_.resize(q_ * q_, data_.rows.groups());
  loading_slopes_.setZero(loadings.rows(), loadings.cols());
  for_parts_with_effects(prior_, [&](Part a) {
    effect_covariances_[a].setZero(loadings.rows(), loadings.cols());
    for_parts_with_effects(prior_, [&](Part b) {
      if (b <= a) out.covariance(a, b).setZero(loadings.rows());
    });
  });
  // The plan's cost bounds that of reading the inverse in each clique.
  const double cost = 10.0 * std::pow(data_.z_columns(), 2) +
                      plan_.ordering.cost / static_cast<double>(data_.rows.rows());
  data_.rows.share(cost, runtime_, [&](Batch batch) {
    Matrix with_clique(q_, 0);
    for (Index group = batch.first_group; group < batch.end_group; ++group) {
      invert_group(group, with_clique);
      add_row_covariances(group, with_clique);
    }
    const auto rows_of = [&](auto&& column) { return column.segment(batch.first, batch.rows); };
    for (Index s = 0; s < data_.z_columns(); ++s) {
      const Part a = data_.parts[s];
      for_parts_with_effects(prior_, [&](Part b) {
        const auto with_effect = effect_covariances_[b].col(s).segment(batch.first, batch.rows);
        rows_of(loading_slopes_.col(s)) += rows_of(terms.curvature(a, b)).cwiseProduct(with_effect);
        if (b > a) return;
        rows_of(out.covariance(a, b)) += rows_of(loadings.col(s)).cwiseProduct(with_effect);
      });
    }
  });
  out.determinant_slopes = prior_.slopes_from_loadings(loading_slopes_);
}

Matrix BlockFactor::covariance_of(Index factor, Index level) const {
  if (factor == 0) return MatrixView(inverses_.col(level).data(), q_, q_);
  const Index q = data_.factors[factor].z_columns.size;
  const Index first = data_.factors[factor].first_effect + level * q - leading_;
  Matrix out(q, q);
  for (Index j = 0; j < q; ++j) {
    for (Index i = 0; i < q; ++i) out(i, j) = remainder_.inverse(first + i, first + j);
  }
  return out;
}

}  // namespace tallyfit
