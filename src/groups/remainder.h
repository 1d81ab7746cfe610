// What is left of the effects' curvature once those of the first factor are eliminated. Nested
// factors leave it sparse, and crossed ones fill it in. The matrix, its Cholesky factor and its
// inverse are all held in the cells of that factor: the sparse columns, and then the dense block.
#ifndef TALLYFIT_GROUPS_REMAINDER_H
#define TALLYFIT_GROUPS_REMAINDER_H

#include <algorithm>

#include "groups/ordering.h"

namespace tallyfit {

class Remainder {
 public:
  explicit Remainder(Ordering ordering);

  Index size() const { return order_.size; }
  void set_identity(const Runtime& runtime);
  // For i >= j.
  double& cell(Index i, Index j) { return cells_[place(i, j)]; }

  // Of the cells plus `ridge` on the diagonal. Returns the log determinant, or NaN if that is not
  // positive definite.
  double factor(double ridge, const Runtime& runtime);
  Vector solve(const Vector& b) const;
  // From standard normal values, to ones with the inverse as their covariance.
  Vector colour(const Vector& noise) const;

  // Finds the same cells of the inverse.
  void invert(const Runtime& runtime);
  double inverse(Index i, Index j) const { return inverse_[i < j ? place(j, i) : place(i, j)]; }

  // For ascending `rows`, calls visit(k, cell) for each cell (rows[k], rows[0]): of the matrix, to
  // change it, or of its inverse.
  template <typename Visit>
  void change_column(const Index* rows, Index count, const Visit& visit) {
    walk(cells_.data(), rows, count, visit);
  }
  template <typename Visit>
  void read_inverse(const Index* rows, Index count, const Visit& visit) const {
    walk(inverse_.data(), rows, count, visit);
  }

 private:
  bool is_dense() const { return order_.position.empty(); }

  template <typename Cell, typename Visit>
  void walk(Cell* cells, const Index* rows, Index count, const Visit& visit) const {
    if (is_dense()) {
      Cell* column = cells + rows[0] * size();
      for (Index k = 0; k < count; ++k) visit(k, column[rows[k]]);
      return;
    }
    for (Index k = 0; k < count; ++k) visit(k, cells[place(rows[k], rows[0])]);
  }

  Index place(Index i, Index j) const {
    if (is_dense()) return i + j * size();
    const auto [column, row] = std::minmax(order_.position[i], order_.position[j]);
    if (column >= order_.sparse()) return dense_column(column) + row;
    const Index* rows = order_.columns.of(column);
    const Index* found = std::lower_bound(rows, rows + order_.columns.size_of(column), row);
    return found - order_.columns.values.data();
  }

  // Where a column of the dense block would begin, if it had all the rows.
  Index dense_column(Index column) const {
    return order_.columns.first.back() + (column - order_.sparse()) * order_.dense() -
           order_.sparse();
  }

  Index diagonal(Index column) const {
    return column < order_.sparse() ? order_.columns.first[column] : dense_column(column) + column;
  }

  template <typename Visit>
  void for_cells_below(Index a, Index end, const Visit& visit) const;
  Eigen::Map<Matrix> dense_block(Vector& cells) const;
  MatrixView dense_factor() const;
  Vector backward(Vector x) const;

  Ordering order_;
  Vector cells_, factor_, inverse_;
};

}  // namespace tallyfit

#endif
