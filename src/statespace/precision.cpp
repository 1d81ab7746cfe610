#include "statespace/precision.h"

#include <utility>

#include "core/kernels.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

std::vector<const double*> chosen_columns(const Matrix& a, const std::vector<Index>& chosen) {
  std::vector<const double*> out(chosen.size());
  for (std::size_t j = 0; j < chosen.size(); ++j) out[j] = a.data() + chosen[j] * a.rows();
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
    for (Index i = 0; i < block.rows(); ++i) a(sites[i], sites[j]) += block(i, j);
  }
}

// a[rows, ] += values
void add_rows(const Matrix& values, const std::vector<Index>& rows, Matrix& a) {
  for (Index i = 0; i < values.rows(); ++i) a.row(rows[i]) += values.row(i);
}

}  // namespace

Matrix rows_of(const Matrix& a, const std::vector<Index>& rows) {
  Matrix out(static_cast<Index>(rows.size()), a.cols());
  for (Index i = 0; i < out.rows(); ++i) out.row(i) = a.row(rows[i]);
  return out;
}

Matrix block_of(const Matrix& a, const std::vector<Index>& sites) {
  const Index m = static_cast<Index>(sites.size());
  Matrix out(m, m);
  for (Index j = 0; j < m; ++j) {
    for (Index i = 0; i < m; ++i) out(i, j) = a(sites[i], sites[j]);
  }
  return out;
}

template <typename Task>
void Precision::for_patterns(const Task& task) const {
  double cost = 0.0;
  for (const Pattern& pattern : data_.patterns) {
    const double m = static_cast<double>(pattern.block().size());
    cost +=
        3000.0 + m * (m * m + pattern.count() * static_cast<double>(data_.sites() * data_.width()));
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
  const Matrix shares = -crossprod(inverses_[index], rows_of(out, pattern.missing));
  const std::vector<const double*> columns = chosen_columns(full_, pattern.missing);
  for (Index j = 0; j < b.cols(); ++j) {
    kernels().combine({columns.data(), shares.rows(), 0}, shares.data() + j * shares.rows(),
                      b.rows(), out.col(j).data());
  }
  return out;
}

// Writes the pattern's information and signals, and returns its change to the quadratic form.
// `pulled` is Q K. Both ways come to sign * R' inverse R, for R = Q[M, ] [K, W] or [K, W][O, ].
Matrix Precision::collapse_pattern(Index index, const Matrix& loadings, const Matrix& pulled,
                                   Collapsed& out) const {
  const Pattern& pattern = data_.patterns[index];
  const Index width = data_.width();
  Matrix quadratic = Matrix::Zero(width, width);
  if (pattern.complete()) return quadratic;
  const bool correct = pattern.by_correction();
  const std::vector<Index>& block = pattern.block();
  const Matrix inverse = (correct ? -1.0 : 1.0) * inverses_[index];
  const Matrix reduced = rows_of(correct ? pulled : loadings, block);
  const Matrix solved = inverse.lazyProduct(reduced);
  if (!correct) out.information[index].setZero();
  out.information[index] += reduced.transpose().lazyProduct(solved);

  const std::vector<const double*> precision = chosen_columns(full_, block);
  std::vector<const double*> now(width);
  Matrix rows(inverse.rows(), width), weighted;
  for (const Index t : pattern.times) {
    for (Index j = 0; j < width; ++j) {
      now[j] = data_.columns[j].col(t).data();
      for (Index i = 0; !correct && i < rows.rows(); ++i) rows(i, j) = now[j][block[i]];
      if (!correct) out.signal[j].col(t).setZero();
    }
    if (correct) cross_into(precision, now, data_.sites(), rows);
    weighted = rows.rows() > 8 ? crossprod(inverse, rows) : Matrix(inverse.lazyProduct(rows));
    quadratic += rows.transpose().lazyProduct(weighted);
    for (Index j = 0; j < width; ++j) {
      out.signal[j].col(t) += solved.transpose().lazyProduct(rows.col(j));
    }
  }
  return quadratic;
}

Collapsed Precision::collapse(const Matrix& loadings) const {
  const Matrix pulled = crossprod(full_, loadings, runtime_);
  Collapsed out = {std::vector<Matrix>(data_.patterns.size(), crossprod(loadings, pulled)),
                   {},
                   data_.quadratic_form(full_, runtime_),
                   log_determinant_};
  for (const Matrix& column : data_.columns) {
    Matrix& signal = out.signal.emplace_back(loadings.cols(), data_.times());
    for (Index i = 0; i < signal.rows(); ++i) {
      signal.row(i).noalias() = pulled.col(i).transpose() * column;
    }
  }
  std::vector<Matrix> changes(data_.patterns.size());
  for_patterns([&](Index k) { changes[k] = collapse_pattern(k, loadings, pulled, out); });
  for (const Matrix& change : changes) out.quadratic += change;
  return out;
}

// For the times that go by correction, the missing errors are filled with their conditional means,
// S sums E[e e'], and the score is (Q S Q - T Q) / 2. The others add to their own block directly.
Matrix Precision::score(Matrix errors, const Matrix& loadings,
                        const std::vector<Matrix>& spread) const {
  const Index d = data_.sites();
  const Matrix pulled = crossprod(full_, loadings, runtime_);
  std::vector<Matrix> blocks(data_.patterns.size()), shifts(data_.patterns.size());
  for_patterns([&](Index k) {
    const Pattern& pattern = data_.patterns[k];
    if (pattern.complete()) return;
    const Matrix& inverse = inverses_[k];
    const bool correct = pattern.by_correction();
    const Matrix solved =
        inverse.lazyProduct(rows_of(correct ? pulled : loadings, pattern.block()));
    shifts[k] = solved.lazyProduct(spread[k]);
    blocks[k] =
        shifts[k].lazyProduct(solved.transpose()) + (correct ? 1 : -1) * pattern.count() * inverse;
    Vector seen(inverse.rows()), filled(inverse.rows());
    for (const Index t : pattern.times) {
      for (Index i = 0; i < seen.size(); ++i) {
        const Index site = pattern.block()[i];
        seen[i] = correct ? full_.col(site).dot(errors.col(t)) : errors(site, t);
      }
      filled = inverse.transpose().lazyProduct(seen);
      if (correct) {
        for (Index i = 0; i < seen.size(); ++i) errors(pattern.missing[i], t) -= filled[i];
      } else {
        blocks[k] += filled.lazyProduct(filled.transpose());
        errors.col(t).setZero();
      }
    }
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
  return 0.5 *
         (crossprod(full_, crossprod(moments, full_, runtime_), runtime_) - times * full_ + direct);
}

}  // namespace tallyfit
