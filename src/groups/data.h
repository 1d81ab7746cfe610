// A regression with normal effects for groups. Each term has some columns z, and gives each level
// of its factor the effects Lambda u, with u standard normal and Lambda lower triangular.
//
// The parameters are the coefficients, and then the entries of each Lambda. Those take any sign, so
// a variance of 0 or a correlation of 1 is an ordinary stationary point, and no constraint.
#ifndef TALLYFIT_GROUPS_DATA_H
#define TALLYFIT_GROUPS_DATA_H

#include <array>
#include <vector>

#include "core/sorted_rows.h"

namespace tallyfit {

// A term as the user has it. Terms of one factor must be adjacent.
struct RandomTerm {
  Part part;
  Index factor;
  Columns z;
};

// The columns of all the terms stand side by side in `z`. A row has one effect for each.
struct GroupedData {
  struct Factor {
    Grouping grouping;
    Span z_columns;
    Index first_effect;  // each level's effects follow those of the last
  };
  struct Term {
    Index factor;
    Span z_columns;
    Span entries;
    Matrix basis;  // the user's effects are this times those of the orthonormal z
    Matrix inverse_basis;
  };
  // A cell of Lambda, numbered as the columns of z are.
  struct Entry {
    Index row;
    Index column;
  };

  // The rows must be sorted by the first grouping, which should have the most effects.
  GroupedData(SortedRows sorted, const std::vector<Grouping>& groupings,
              const std::vector<RandomTerm>& random, const Runtime& runtime);

  Index z_columns() const { return z.cols(); }
  Index variances() const { return static_cast<Index>(entries.size()); }
  Index effects() const {
    const Factor& last = factors.back();
    return last.first_effect + last.grouping.levels * last.z_columns.size;
  }
  bool has_effects(Part part) const {
    return std::find(parts.begin(), parts.end(), part) != parts.end();
  }
  // The place among all the effects of the one in a row's column of z.
  Index effect(Index row, Index z_column) const {
    const Factor& f = factors[factor_of[z_column]];
    return f.first_effect + f.grouping.level[row] * f.z_columns.size +
           (z_column - f.z_columns.first);
  }
  // Calls visit(i, effect) for the rows of a batch, counted from its first.
  template <typename Visit>
  void for_rows(Batch batch, Index z_column, const Visit& visit) const {
    const Factor& f = factors[factor_of[z_column]];
    const Index* level = f.grouping.level.data() + batch.first;
    const Index base = f.first_effect + z_column - f.z_columns.first;
    const Index size = f.z_columns.size;
    for (Index i = 0; i < batch.rows; ++i) visit(i, base + level[i] * size);
  }
  // Of a value for each effect: each row's own, for a column of z.
  Vector by_row(const Vector& values, Index z_column) const;
  // The weights of a group's zeros, and of its other counts.
  std::array<double, 2> zeros_and_others(Index group) const;
  // Whether some group has so many more zeros than the rest that zero inflation could explain them
  // in two ways, each with a maximum of its own.
  bool has_outlying_zeros() const;
  // The rows of the largest group.
  Index widest() const;
  Batch all() const { return {0, rows.groups(), 0, rows.rows()}; }

  // z Lambda, for the rows of a batch. `theta` ends with the entries of Lambda.
  Matrix loadings(const Vector& theta, Batch batch) const;
  Matrix lambda(const Term& term, const Vector& theta) const;

  // The model of one factor, with the effects `u` of the others as offsets. Its terms are in the
  // same coordinates, and `kept` receives the places of its entries.
  GroupedData given_others(Index factor, const Vector& theta, const Vector& u,
                           std::vector<Index>& kept, const Runtime& runtime) const;

  SortedRows rows;
  Matrix z;
  std::vector<Part> parts;  // by column of z
  std::vector<Index> factor_of;
  std::vector<Factor> factors;
  std::vector<Term> terms;
  std::vector<Entry> entries;

 private:
  explicit GroupedData(SortedRows sorted) : rows(std::move(sorted)) {}
  void add_factor(const Grouping& unsorted);
  void add_term(Part part, const Matrix& columns, Matrix basis, Matrix inverse_basis);
};

}  // namespace tallyfit

#endif
