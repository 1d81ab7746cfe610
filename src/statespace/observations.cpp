#include "statespace/observations.h"

#include <map>
#include <string>

#include "core/linalg.h"

namespace tallyfit {

Observations::Observations(const MatrixView& values, const std::vector<Index>& site,
                           const std::vector<Index>& time, Index sites, Index times)
    : pattern_of(times), count(values.rows()), corrected_(times) {
  for (Index j = 0; j < values.cols(); ++j) {
    columns.emplace_back(Matrix::Zero(sites, times));
    for (Index i = 0; i < count; ++i) {
      columns[j](site[i], time[i]) = values(i, j);
    }
  }
  // The times that lack the same sites have the same text in this string.
  std::string seen(sites * times, '0');
  for (Index i = 0; i < count; ++i) {
    seen[site[i] + sites * time[i]] = '1';
  }
  std::map<std::string_view, Index> known;
  for (Index t = 0; t < times; ++t) {
    const std::string_view key(seen.data() + sites * t, sites);
    const auto [entry, fresh] = known.emplace(key, static_cast<Index>(patterns.size()));
    if (fresh) {
      Pattern& pattern = patterns.emplace_back();
      for (Index i = 0; i < sites; ++i) {
        if (key[i] == '1') {
          pattern.observed.push_back(i);
        } else {
          pattern.missing.push_back(i);
        }
      }
    }
    pattern_of[t] = entry->second;
    patterns[entry->second].times.push_back(t);
    corrected_[t] = patterns[entry->second].by_correction() ? 1.0 : 0.0;
  }
}

void Observations::cache_moments(const Runtime& runtime) {
  // The cache grows with the square of the columns, and is held to 320 MB.
  constexpr Index kMostColumns = 24;
  constexpr Index kMostCells = 40000000;
  const Index pairs = width() * (width() + 1) / 2;
  const bool too_large = width() > kMostColumns || pairs * sites() * sites() > kMostCells;
  if (too_large || times() < width()) return;
  std::vector<Matrix> by_site;
  by_site.reserve(columns.size());
  for (const Matrix& column : columns) {
    by_site.emplace_back(corrected_.asDiagonal() * column.transpose());
  }
  for (Index j = 0; j < width(); ++j) {
    for (Index i = j; i < width(); ++i) {
      runtime.poll();
      moments_.push_back(crossprod(by_site[i], by_site[j], runtime));
    }
  }
}

Matrix Observations::quadratic_form(const Matrix& a, const Runtime& runtime) const {
  Matrix out(width(), width());
  std::size_t pair = 0;
  for (Index j = 0; j < width(); ++j) {
    if (moments_.empty()) {
      const Matrix weighted = crossprod(a, columns[j], runtime) * corrected_.asDiagonal();
      for (Index i = j; i < width(); ++i) {
        out(i, j) = columns[i].cwiseProduct(weighted).sum();
      }
    } else {
      for (Index i = j; i < width(); ++i) {
        out(i, j) = moments_[pair].cwiseProduct(a).sum();
        ++pair;
      }
    }
  }
  mirror_lower(out);
  return out;
}

Matrix Observations::residuals(const Vector& beta) const {
  Matrix out = columns.back();
  for (Index j = 0; j + 1 < width(); ++j) {
    out -= beta[j] * columns[j];
  }
  return out;
}

}  // namespace tallyfit
