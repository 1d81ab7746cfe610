// The order in which to factor a sparse symmetric matrix, found with its cost from the pattern
// alone. Columns are taken by least degree for as long as they are sparse. The rest are one dense
// block.
//
// Costs are rough nanoseconds for one evaluation of Laplace's approximation, which takes about two
// factors and one inverse. They are counted and never timed, so every machine chooses alike.
#ifndef TALLYFIT_LAPLACE_ORDERING_H
#define TALLYFIT_LAPLACE_ORDERING_H

#include <algorithm>
#include <vector>

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

// Lists of ascending indices, end to end.
struct IndexLists {
  std::vector<Index> first = {0};  // where each list begins, and then the number of values
  std::vector<Index> values;

  Index count() const { return static_cast<Index>(first.size()) - 1; }
  Index size_of(Index list) const { return first[list + 1] - first[list]; }
  const Index* of(Index list) const { return values.data() + first[list]; }
  // Ends a list with the values that were appended since the last.
  void close() {
    std::sort(values.begin() + first.back(), values.end());
    first.push_back(static_cast<Index>(values.size()));
  }
};

struct Ordering {
  Index size = 0;
  std::vector<Index> position;  // of each index; empty if all are dense, and keep their own
  IndexLists columns;           // the positions in each sparse column of the factor, its own first
  double cost = 0.0;

  Index sparse() const { return columns.count(); }
  Index dense() const { return size - sparse(); }
};

// The cost of a dense matrix with so many rows.
double dense_cost(Index size);

// The matrix has its diagonal, and the cells whose row and column are in one of the `cliques`. The
// search ends early once the cost is sure to pass `most`. The result is then valid but dense.
Ordering find_ordering(Index size, const IndexLists& cliques, double most, const Runtime& runtime);

}  // namespace tallyfit

#endif
