// The factor of H by block elimination. In the first factor's effects H is block diagonal, with a
// small block for each group. Those are eliminated first, but for any hubs. Their Schur complement,
// the remainder, is sparse for nested factors and dense for crossed ones.
#ifndef TALLYFIT_GROUPS_BLOCK_FACTOR_H
#define TALLYFIT_GROUPS_BLOCK_FACTOR_H

#include <memory>

#include "groups/elimination.h"
#include "groups/prior.h"
#include "laplace/sparse_cholesky.h"
#include "laplace/sparse_factor.h"

namespace tallyfit {

class BlockFactor : public Factor {
 public:
  BlockFactor(const GroupPrior& prior, Elimination plan, const Runtime& runtime);

  double compute(const LongTerms& terms) override;
  Matrix solve(Matrix b) const override;
  void invert(const LongTerms& terms, SelectedInverse& out) override;
  bool is_costly() const override { return false; }

  // From standard normal values, to ones with the covariance H^-1.
  Vector correlate(Vector noise) const;
  // After invert(): the covariance of the effects of one level.
  Matrix covariance_of(Index factor, Index level) const;

 private:
  double eliminate(Index group, const LongTerms& terms, Matrix& block);
  void fill_remainder(const LongTerms& terms);
  void fill_hub(Index group);
  void subtract_from_remainder(Index group);
  Vector solve_column(Vector b) const;
  void invert_hub(Index group, Matrix& with_clique);
  void invert_group(Index group, Matrix& with_clique);
  void add_row_covariances(Index group, const Matrix& with_clique);

  // A group's cells in the remainder's columns: q for each effect of its clique.
  double* border(Vector& cells, Index group) const {
    return cells.data() + q_ * plan_.cliques.first[group];
  }
  const double* border(const Vector& cells, Index group) const {
    return cells.data() + q_ * plan_.cliques.first[group];
  }
  // Where a row's effect for a column of z, past the first factor's, stands in its group's clique.
  Index place(Index row, Index z_column) const {
    return plan_.places[row * other_columns_ + (z_column - q_)];
  }
  // The entries of x that are the remainder's, in its order.
  Vector remainder_of(const Vector& x) const;
  // Puts those back, and takes from the first factor's effects what they owe to them.
  void substitute_remainder(const Vector& rest, Vector& x) const;

  const GroupPrior& prior_;
  const GroupedData& data_;
  Runtime runtime_;
  Index q_;  // the first factor's columns of z
  Index other_columns_;
  Index leading_;  // the number of the first factor's effects
  Elimination plan_;
  SparseCholesky remainder_;
  // With a column for each group's block. A hub has the block itself for its factor.
  Matrix factors_;
  Matrix inverses_;
  Vector borders_;
  Vector solved_borders_;  // each times the inverse of its block
  // For each part with effects: the covariance of each row's predictor with each of its effects.
  Parts<Matrix> effect_covariances_;
  Matrix loading_slopes_;
};

std::unique_ptr<Factor> make_factor(const GroupPrior& prior, FactorChoice choice,
                                    const Runtime& runtime);

}  // namespace tallyfit

#endif
