#include "statespace/precision.h"

#include <utility>

#include "core/kernels.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

std::vector<const double*> chosen_columns(const Matrix& a, const std::vector<Index>& chosen) {
  std::vector<const double*> out(chosen.size());
  for (std::size_t j = 0; j < chosen.size(); ++j) {
    out[j] = a.data() + chosen[j] * a.rows();
  }
  return out;
}

// out = a' b, for columns of length `rows`.
void cross_into(const std::vector<const double*>& a, const std::vector<const double*>& b,
                Index rows, Matrix& out) {
  out.setZero(static_cast<Index>(a.size()), static_cast<Index>(b.size()));
  kernels().cross({a.data(), out.rows(), 0}, {b.data(), out.cols(), 0}, nullptr, rows,
                  {out.data(), out.rows(), false});
}

// a[sites, sites] += block
void add_block(const Matrix& block, const std::vector<Index>& sites, Matrix& a) {
  for (Index j = 0; j < block.cols(); ++j) {
    for (Index i = 0; i < block.rows(); ++i) {
      a(sites[i], sites[j]) += block(i, j);
    }
  }
}

// a[rows, ] += values
void add_rows(const Matrix& values, const std::vector<Index>& rows, Matrix& a) {
  for (Index i = 0; i < values.rows(); ++i) {
    a.row(rows[i]) += values.row(i);
  }
}

}  // namespace

Matrix rows_of(const Matrix& a, const std::vector<Index>& rows) {
  Matrix out(static_cast<Index>(rows.size()), a.cols());
  for (Index i = 0; i < out.rows(); ++i) {
    out.row(i) = a.row(rows[i]);
  }
  return out;
}

Matrix block_of(const Matrix& a, const std::vector<Index>& sites) {
  const Index m = static_cast<Index>(sites.size());
  Matrix out(m, m);
  for (Index j = 0; j < m; ++j) {
    for (Index i = 0; i < m; ++i) {
      out(i, j) = a(sites[i], sites[j]);
    }
  }
  return out;
}

template <typename Task>
void Precision::for_patterns(const Task& task) const {
  // In operations, the fixed cost of a pattern.
  constexpr double kOverhead = 3000.0;
  const double cells = static_cast<double>(data_.sites() * data_.width());
  double cost = 0.0;
  for (const Pattern& pattern : data_.patterns) {
    const double m = static_cast<double>(pattern.block().size());
    cost += kOverhead + m * (m * m + pattern.count() * cells);
  }
  const Index count = static_cast<Index>(data_.patterns.size());
  run_tasks(count, cost / static_cast<double>(count), runtime_, task);
}

Precision::Precision(Matrix sigma, const Observations& data, const Runtime& runtime)
    : data_(data),
      runtime_(runtime),
      sigma_(std::move(sigma)),
      full_(sigma_),
      inverses_(data.patterns.size()),
      log_determinant_(invert_positive(full_, runtime)) {
  if (!ok()) return;
  Vector logs(data.patterns.size());
  for_patterns([&](Index k) {
    const Pattern& pattern = data.patterns[k];
    inverses_[k] = block_of(pattern.by_correction() ? full_ : sigma_, pattern.block());
    const double own = invert_positive(inverses_[k]);
    logs[k] = pattern.count() * (own + (pattern.by_correction() ? log_determinant_ : 0.0));
  });
  log_determinant_ = logs.sum();
}

Matrix Precision::solve(Index index, const Matrix& b) const {
  const Pattern& pattern = data_.patterns[index];
  if (!pattern.by_correction()) {
    Matrix out = Matrix::Zero(b.rows(), b.cols());
    add_rows(crossprod(inverses_[index], rows_of(b, pattern.observed)), pattern.observed, out);
    return out;
  }
  Matrix out = crossprod(full_, b);
  const Matrix corrections = -crossprod(inverses_[index], rows_of(out, pattern.missing));
  const std::vector<const double*> columns = chosen_columns(full_, pattern.missing);
  for (Index j = 0; j < b.cols(); ++j) {
    kernels().combine({columns.data(), corrections.rows(), 0},
                      corrections.data() + j * corrections.rows(), b.rows(), out.col(j).data());
  }
  return out;
}

// Writes the pattern's information and signals, and returns its change to the quadratic form.
// `q_loadings` is Q K. Both ways come to sign * R' inverse R, for R = Q[M, ] [K, W] or [K, W][O, ].
Matrix Precision::collapse_pattern(Index index, const Matrix& loadings, const Matrix& q_loadings,
                                   Collapsed& out) const {
  const Pattern& pattern = data_.patterns[index];
  const Index width = data_.width();
  Matrix quadratic = Matrix::Zero(width, width);
  if (pattern.complete()) return quadratic;
  const bool correct = pattern.by_correction();
  const std::vector<Index>& block = pattern.block();
  const Matrix inverse = (correct ? -1.0 : 1.0) * inverses_[index];
  const Matrix reduced = rows_of(correct ? q_loadings : loadings, block);
  const Matrix solved = inverse.lazyProduct(reduced);
  if (!correct) {
    out.information[index].setZero();
  }
  out.information[index] += reduced.transpose().lazyProduct(solved);

  const std::vector<const double*> precision = chosen_columns(full_, block);
  // With no more rows than this, the product is done without the kernels.
  constexpr Index kFewRows = 8;
  std::vector<const double*> now(width);
  Matrix rows(inverse.rows(), width);
  Matrix weighted;
  for (const Index t : pattern.times) {
    for (Index j = 0; j < width; ++j) {
      now[j] = data_.columns[j].col(t).data();
    }
    if (correct) {
      cross_into(precision, now, data_.sites(), rows);
    } else {
      for (Index j = 0; j < width; ++j) {
        for (Index i = 0; i < rows.rows(); ++i) {
          rows(i, j) = now[j][block[i]];
        }
        out.signal[j].col(t).setZero();
      }
    }
    if (rows.rows() > kFewRows) {
      weighted = crossprod(inverse, rows);
    } else {
      weighted = inverse.lazyProduct(rows);
    }
    quadratic += rows.transpose().lazyProduct(weighted);
    for (Index j = 0; j < width; ++j) {
      out.signal[j].col(t) += solved.transpose().lazyProduct(rows.col(j));
    }
  }
  return quadratic;
}

Collapsed Precision::collapse(const Matrix& loadings) const {
  const Matrix q_loadings = crossprod(full_, loadings, runtime_);
  // First as if no site were missing, and then with each pattern's change.
  Collapsed out;
  out.information.assign(data_.patterns.size(), crossprod(loadings, q_loadings));
  out.quadratic = data_.quadratic_form(full_, runtime_);
  out.log_determinant = log_determinant_;
  for (const Matrix& column : data_.columns) {
    Matrix& signal = out.signal.emplace_back(loadings.cols(), data_.times());
    for (Index i = 0; i < signal.rows(); ++i) {
      signal.row(i).noalias() = q_loadings.col(i).transpose() * column;
    }
  }
  std::vector<Matrix> changes(data_.patterns.size());
  for_patterns([&](Index k) { changes[k] = collapse_pattern(k, loadings, q_loadings, out); });
  for (const Matrix& change : changes) {
    out.quadratic += change;
  }
  return out;
}

// Deals with the errors at the times of one pattern. By correction, the missing ones are filled
// with their conditional means. Otherwise their part of the score goes to `block`, and they become
// 0.
void Precision::absorb_errors(Index index, Matrix& errors, Matrix& block) const {
  const Pattern& pattern = data_.patterns[index];
  const std::vector<Index>& sites = pattern.block();
  const Matrix& inverse = inverses_[index];
  const Index size = inverse.rows();
  Vector seen(size);
  Vector solved(size);
  for (const Index t : pattern.times) {
    if (pattern.by_correction()) {
      for (Index i = 0; i < size; ++i) {
        seen[i] = full_.col(sites[i]).dot(errors.col(t));
      }
      solved = inverse.transpose().lazyProduct(seen);
      for (Index i = 0; i < size; ++i) {
        errors(sites[i], t) -= solved[i];
      }
    } else {
      for (Index i = 0; i < size; ++i) {
        seen[i] = errors(sites[i], t);
      }
      solved = inverse.transpose().lazyProduct(seen);
      block += solved.lazyProduct(solved.transpose());
      errors.col(t).setZero();
    }
  }
}

// For the times that go by correction, the missing errors are filled with their conditional means,
// S sums E[e e'], and the score is (Q S Q - T Q) / 2. The others add to their own block directly.
Matrix Precision::score(Matrix errors, const Matrix& loadings,
                        const std::vector<Matrix>& spread) const {
  const Index d = data_.sites();
  const Matrix q_loadings = crossprod(full_, loadings, runtime_);
  std::vector<Matrix> blocks(data_.patterns.size());
  std::vector<Matrix> shifts(data_.patterns.size());
  for_patterns([&](Index k) {
    const Pattern& pattern = data_.patterns[k];
    if (pattern.complete()) return;
    const Matrix& inverse = inverses_[k];
    const bool correct = pattern.by_correction();
    const Matrix reduced = rows_of(correct ? q_loadings : loadings, pattern.block());
    const Matrix solved = inverse.lazyProduct(reduced);
    const double signed_count = correct ? pattern.count() : -pattern.count();
    shifts[k] = solved.lazyProduct(spread[k]);
    blocks[k] = shifts[k].lazyProduct(solved.transpose()) + signed_count * inverse;
    absorb_errors(k, errors, blocks[k]);
  });

  const Matrix by_site = errors.transpose();
  Matrix moments = crossprod(by_site, by_site, runtime_);
  Matrix direct = Matrix::Zero(d, d);
  Matrix shift = Matrix::Zero(d, loadings.cols());
  Matrix total_spread = Matrix::Zero(loadings.cols(), loadings.cols());
  double times = 0.0;
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    const Pattern& pattern = data_.patterns[k];
    add_block(blocks[k], pattern.block(), pattern.by_correction() ? moments : direct);
    if (!pattern.by_correction()) continue;
    add_rows(shifts[k], pattern.missing, shift);
    total_spread += spread[k];
    times += pattern.count();
  }
  const Matrix half = (0.5 * loadings * total_spread - shift).lazyProduct(loadings.transpose());
  moments += half + half.transpose();
  const Matrix sandwich = crossprod(full_, crossprod(moments, full_, runtime_), runtime_);
  return 0.5 * (sandwich - times * full_ + direct);
}

}  // namespace tallyfit
