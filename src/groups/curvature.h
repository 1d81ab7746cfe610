// The curvature H = I + A' W A of the log posterior of all the effects, with A the loadings and W
// minus the rows' second derivatives. In the first factor's effects it is block diagonal, with a
// small block for each group. Those are eliminated first, but for any hubs, which leaves the
// Remainder.
#ifndef TALLYFIT_GROUPS_CURVATURE_H
#define TALLYFIT_GROUPS_CURVATURE_H

#include <vector>

#include "groups/elimination.h"
#include "groups/remainder.h"

namespace tallyfit {

class EffectCurvature {
 public:
  // The data are borrowed.
  EffectCurvature(const GroupedData& data, const Runtime& runtime);

  // Returns the log determinant. If H is not clearly positive definite that is NaN, and what is
  // factored is a matrix near it that is.
  double factor(const Matrix& loadings, const LongTerms& terms);
  Vector solve(Vector b) const;
  // From standard normal values, to ones with the covariance H^-1.
  Vector colour(Vector noise) const;

  // For each part with effects: the covariance, under H^-1, of the effect in each column of z of
  // each row with that row's predictor.
  void covariances(const Matrix& loadings, Parts<Matrix>& out);
  // After that: the covariance of the effects of one level.
  Matrix covariance_of(Index factor, Index level) const;

 private:
  double eliminate(Index group, const Matrix& loadings, const LongTerms& terms, Matrix& block);
  void fill_remainder(const Matrix& loadings, const LongTerms& terms);
  void fill_hub(Index group);
  void invert_hub(Index group, Matrix& across);
  void invert_group(Index group, Matrix& across);
  // A group's cells in the remainder's columns, q for each of its clique.
  double* border(Vector& cells, Index group) const {
    return cells.data() + q_ * plan_.cliques.first[group];
  }
  const double* border(const Vector& cells, Index group) const {
    return cells.data() + q_ * plan_.cliques.first[group];
  }
  // Where the effect in a column of z beyond the first factor's stands in the clique of the row's
  // group.
  Index place(Index row, Index z_column) const {
    return plan_.places[row * others_ + (z_column - q_)];
  }
  // The entries of x that are the remainder's, in its order.
  Vector remainder_of(const Vector& x) const;
  // Puts those back, and takes from the first factor's effects what they owe to them.
  void substitute_remainder(const Vector& rest, Vector& x) const;

  const GroupedData& data_;
  Runtime runtime_;
  Index q_, others_,
      leading_;  // columns of z of the first factor and of the rest; effects of the first
  Elimination plan_;
  Remainder remainder_;
  Matrix factors_, inverses_;  // of each group's block; a hub has the block for its factor
  Vector borders_, solved_;    // the border, and the block's inverse times it
};

}  // namespace tallyfit

#endif
