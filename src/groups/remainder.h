// What is left of the effects' curvature once those of the first factor are eliminated. Crossed
// factors fill it in, and it is then factored as a dense matrix. Nested ones leave it sparse.
#ifndef TALLYFIT_GROUPS_REMAINDER_H
#define TALLYFIT_GROUPS_REMAINDER_H

#include <algorithm>
#include <memory>
#include <vector>

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

// Lists of ascending indices, end to end.
struct IndexLists {
  std::vector<Index> first = {0}, values;

  Index count() const { return static_cast<Index>(first.size()) - 1; }
  Index size_of(Index list) const { return first[list + 1] - first[list]; }
  const Index* of(Index list) const { return values.data() + first[list]; }
  // Ends a list with the values that were appended since the last.
  void close() {
    std::sort(values.begin() + first.back(), values.end());
    first.push_back(static_cast<Index>(values.size()));
  }
};

class Remainder {
 public:
  // Its cells are the diagonal, and those whose row and column are in one of the `cliques`.
  Remainder(Index size, const IndexLists& cliques);
  ~Remainder();
  Remainder(const Remainder&) = delete;
  Remainder& operator=(const Remainder&) = delete;

  bool is_dense() const { return sparse_ == nullptr; }
  void set_identity();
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
  struct Sparse;

  template <typename Cell, typename Visit>
  void walk(Cell* cells, const Index* rows, Index count, const Visit& visit) const {
    if (is_dense()) {
      Cell* column = cells + rows[0] * size_;
      for (Index k = 0; k < count; ++k) visit(k, column[rows[k]]);
      return;
    }
    for (Index k = 0; k < count; ++k) visit(k, cells[place(rows[k], rows[0])]);
  }

  Index place(Index i, Index j) const {
    if (is_dense()) return i + j * size_;
    const Index* rows = pattern_.of(j);
    return pattern_.first[j] + (std::lower_bound(rows, rows + pattern_.size_of(j), i) - rows);
  }

  Index size_;
  IndexLists pattern_;  // the rows of each column
  Vector cells_, inverse_;
  Matrix dense_factor_;
  std::unique_ptr<Sparse> sparse_;
};

}  // namespace tallyfit

#endif
