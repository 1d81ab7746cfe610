// The kernels on AVX2 and FMA. exp and log are accurate to about two units in the last place;
// arguments outside their ordinary range go to the C library.
#include "core/kernels.h"

#ifdef TALLYFIT_HAS_AVX2

#include <immintrin.h>

#include <cmath>

#define TALLYFIT_AVX2 __attribute__((target("avx2,fma")))

namespace tallyfit {
namespace {

using Quad = __m256d;
// log(2) in two parts, of which the first times a whole exponent is exact.
constexpr double kLn2High = 6.93147180369123816490e-01;
constexpr double kLn2Low = 1.90821492927058770002e-10;
// The ordinary range, in which 2^k is a normal number.
constexpr double kLargestExponent = 700.0;
constexpr double kLeastLogged = 1e-300;
constexpr double kLargestLogged = 1e300;

TALLYFIT_AVX2 inline Quad all(double x) { return _mm256_set1_pd(x); }
TALLYFIT_AVX2 inline Quad load(const double* x) { return _mm256_loadu_pd(x); }
TALLYFIT_AVX2 inline Quad fma(Quad a, Quad b, Quad c) { return _mm256_fmadd_pd(a, b, c); }
TALLYFIT_AVX2 inline Quad line(Quad x, double a, double b) { return fma(x, all(b), all(a)); }

// A mask that reads `count` numbers, or four if that is fewer, and gives 0 for the rest.
TALLYFIT_AVX2 inline __m256i first_lanes(Size count) {
  return _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_set_epi64x(3, 2, 1, 0));
}

TALLYFIT_AVX2 inline bool within(Quad x, double low, double high) {
  const Quad inside = _mm256_and_pd(_mm256_cmp_pd(x, all(low), _CMP_GT_OQ),
                                    _mm256_cmp_pd(x, all(high), _CMP_LT_OQ));
  return _mm256_movemask_pd(inside) == 15;
}

// exp(x) = 2^k exp(r) with |r| <= log(2) / 2, and a Taylor series in r by Estrin's scheme.
struct Exponential {
  Quad power;   // 2^k
  Quad excess;  // exp(r) - 1
};

TALLYFIT_AVX2 inline Exponential exp_parts(Quad x) {
  const Quad shift = all(6755399441055744.0);  // 1.5 * 2^52 leaves k in the low bits
  const Quad shifted = fma(x, all(1.44269504088896340736), shift);
  const Quad k = shifted - shift;
  const Quad r = fma(k, all(-kLn2Low), fma(k, all(-kLn2High), x));
  const Quad r2 = r * r;
  const Quad r4 = r2 * r2;
  const Quad low = fma(r2, line(r, 1.0 / 24, 1.0 / 120), line(r, 1.0 / 2, 1.0 / 6));
  const Quad mid = fma(r2, line(r, 1.0 / 40320, 1.0 / 362880), line(r, 1.0 / 720, 1.0 / 5040));
  const Quad high =
      fma(r2, line(r, 1.0 / 479001600, 1.0 / 6227020800), line(r, 1.0 / 3628800, 1.0 / 39916800));
  const __m256i exponent = _mm256_slli_epi64(_mm256_castpd_si256(shifted), 52);
  return {_mm256_castsi256_pd(_mm256_add_epi64(_mm256_castpd_si256(all(1.0)), exponent)),
          fma(r2, fma(r4, fma(r4, high, mid), low), r)};
}

TALLYFIT_AVX2 inline Quad exp_quad(Quad x) {
  const Exponential e = exp_parts(x);
  return fma(e.power, e.excess, e.power);
}

TALLYFIT_AVX2 inline Quad expm1_quad(Quad x) {
  const Exponential e = exp_parts(x);
  return fma(e.power, e.excess, e.power - all(1.0));
}

// log(x) = k log(2) + 2 atanh(s) with x = 2^k m, m in [sqrt(1/2), sqrt(2)), s = (m - 1) / (m + 1).
TALLYFIT_AVX2 inline Quad log_quad(Quad x) {
  const __m256i root_half = _mm256_set1_epi64x(0x3fe6a09e667f3bcdLL);
  const __m256i one = _mm256_castpd_si256(all(1.0));
  const __m256i moved = _mm256_add_epi64(_mm256_castpd_si256(x), _mm256_sub_epi64(one, root_half));
  const Quad two52 = all(4503599627370496.0);
  const Quad k = _mm256_or_pd(_mm256_castsi256_pd(_mm256_srli_epi64(moved, 52)), two52) -
                 (two52 + all(1023.0));
  const __m256i fraction = _mm256_and_si256(moved, _mm256_set1_epi64x(0x000fffffffffffffLL));
  const Quad m = _mm256_castsi256_pd(_mm256_add_epi64(fraction, root_half));
  const Quad s = (m - all(1.0)) / (m + all(1.0));
  const Quad z = s * s;
  const Quad z2 = z * z;
  const Quad z4 = z2 * z2;
  const Quad low = fma(z2, line(z, 2.0 / 7, 2.0 / 9), line(z, 2.0 / 3, 2.0 / 5));
  const Quad mid = fma(z2, line(z, 2.0 / 15, 2.0 / 17), line(z, 2.0 / 11, 2.0 / 13));
  const Quad series = fma(z4, fma(z4, line(z, 2.0 / 19, 2.0 / 21), mid), low);
  return fma(k, all(kLn2High), fma(s * z, series, k * all(kLn2Low)) + (s + s));
}

// The second term restores what rounding 1 + x lost.
TALLYFIT_AVX2 inline Quad log1p_quad(Quad x) {
  const Quad u = x + all(1.0);
  return log_quad(u) + (x - (u - all(1.0))) / u;
}

template <Quad (*vector)(Quad)>
TALLYFIT_AVX2 inline void map(const double* x, Size n, double* out, double (*scalar)(double),
                              double low, double high) {
  Size i = 0;
  for (; i + 4 <= n; i += 4) {
    const Quad value = load(x + i);
    if (within(value, low, high)) {
      _mm256_storeu_pd(out + i, vector(value));
    } else {
      for (Size j = i; j < i + 4; ++j) {
        out[j] = scalar(x[j]);
      }
    }
  }
  for (; i < n; ++i) {
    out[i] = scalar(x[i]);
  }
}

TALLYFIT_AVX2 void avx2_exp(const double* x, Size n, double* out) {
  map<exp_quad>(x, n, out, ::exp, -kLargestExponent, kLargestExponent);
}

TALLYFIT_AVX2 void avx2_expm1(const double* x, Size n, double* out) {
  map<expm1_quad>(x, n, out, ::expm1, -kLargestExponent, kLargestExponent);
}

TALLYFIT_AVX2 void avx2_log(const double* x, Size n, double* out) {
  map<log_quad>(x, n, out, ::log, kLeastLogged, kLargestLogged);
}

TALLYFIT_AVX2 void avx2_log1p(const double* x, Size n, double* out) {
  map<log1p_quad>(x, n, out, ::log1p, -1.0, kLargestLogged);
}

TALLYFIT_AVX2 void avx2_combine(Panel a, const double* coefficients, Size n, double* out) {
  Size i = 0;
  for (; i + 16 <= n; i += 16) {
    Quad s0 = load(out + i);
    Quad s1 = load(out + i + 4);
    Quad s2 = load(out + i + 8);
    Quad s3 = load(out + i + 12);
    for (Size j = 0; j < a.count; ++j) {
      const double* column = a[j] + i;
      const Quad c = all(coefficients[j]);
      s0 = fma(c, load(column), s0);
      s1 = fma(c, load(column + 4), s1);
      s2 = fma(c, load(column + 8), s2);
      s3 = fma(c, load(column + 12), s3);
    }
    _mm256_storeu_pd(out + i, s0);
    _mm256_storeu_pd(out + i + 4, s1);
    _mm256_storeu_pd(out + i + 8, s2);
    _mm256_storeu_pd(out + i + 12, s3);
  }
  for (; i < n; i += 4) {
    const __m256i mask = first_lanes(n - i);
    Quad sum = _mm256_maskload_pd(out + i, mask);
    for (Size j = 0; j < a.count; ++j) {
      sum = fma(all(coefficients[j]), _mm256_maskload_pd(a[j] + i, mask), sum);
    }
    if (i + 4 <= n) {
      _mm256_storeu_pd(out + i, sum);
    } else {
      for (Size r = i; r < n; ++r) {
        out[r] = sum[r - i];
      }
    }
  }
}

// Three columns of a panel. Past its edge the last column stands in, and its sums are dropped.
struct Trio {
  const double* c0;
  const double* c1;
  const double* c2;
  Size count;

  Trio(Panel panel, Size j)
      : c0(panel[j]),
        c1(panel[j + 1 < panel.count ? j + 1 : j]),
        c2(panel[j + 2 < panel.count ? j + 2 : j]),
        count(panel.count - j < 3 ? panel.count - j : 3) {}
};

struct TrioSums {
  Quad s0;
  Quad s1;
  Quad s2;

  TALLYFIT_AVX2 void add(Quad a0, Quad a1, Quad a2, Quad b) {
    s0 = fma(a0, b, s0);
    s1 = fma(a1, b, s1);
    s2 = fma(a2, b, s2);
  }

  TALLYFIT_AVX2 void add_to(double* out, Size count) const {
    const Quad pair = _mm256_hadd_pd(s0, s1);
    const Quad last = _mm256_hadd_pd(s2, s2);
    out[0] += pair[0] + pair[2];
    if (count > 1) {
      out[1] += pair[1] + pair[3];
    }
    if (count > 2) {
      out[2] += last[0] + last[2];
    }
  }
};

template <bool kWeighted>
TALLYFIT_AVX2 inline void cross_tile(const Trio& a, const Trio& b, const double* weights, Size n,
                                     double* out, Size stride) {
  TrioSums t0 = {all(0.0), all(0.0), all(0.0)};
  TrioSums t1 = t0;
  TrioSums t2 = t0;
  Size r = 0;
  for (; r + 4 <= n; r += 4) {
    const Quad w = kWeighted ? load(weights + r) : all(1.0);
    const Quad a0 = load(a.c0 + r) * w;
    const Quad a1 = load(a.c1 + r) * w;
    const Quad a2 = load(a.c2 + r) * w;
    t0.add(a0, a1, a2, load(b.c0 + r));
    t1.add(a0, a1, a2, load(b.c1 + r));
    t2.add(a0, a1, a2, load(b.c2 + r));
  }
  if (r < n) {
    const __m256i mask = first_lanes(n - r);
    const Quad w = kWeighted ? _mm256_maskload_pd(weights + r, mask) : all(1.0);
    const Quad a0 = _mm256_maskload_pd(a.c0 + r, mask) * w;
    const Quad a1 = _mm256_maskload_pd(a.c1 + r, mask) * w;
    const Quad a2 = _mm256_maskload_pd(a.c2 + r, mask) * w;
    t0.add(a0, a1, a2, _mm256_maskload_pd(b.c0 + r, mask));
    t1.add(a0, a1, a2, _mm256_maskload_pd(b.c1 + r, mask));
    t2.add(a0, a1, a2, _mm256_maskload_pd(b.c2 + r, mask));
  }
  t0.add_to(out, a.count);
  if (b.count > 1) {
    t1.add_to(out + stride, a.count);
  }
  if (b.count > 2) {
    t2.add_to(out + 2 * stride, a.count);
  }
}

TALLYFIT_AVX2 void avx2_cross(Panel a, Panel b, const double* weights, Size n, Target out) {
  for (Size j = 0; j < b.count; j += 3) {
    const Trio right(b, j);
    for (Size i = out.lower ? j : 0; i < a.count; i += 3) {
      double* corner = out.data + i + j * out.stride;
      if (weights == nullptr) {
        cross_tile<false>(Trio(a, i), right, weights, n, corner, out.stride);
      } else {
        cross_tile<true>(Trio(a, i), right, weights, n, corner, out.stride);
      }
    }
  }
}

// Four rows of a tile, in each of its columns.
struct TileSums {
  Quad s0;
  Quad s1;
  Quad s2;
  Quad s3;

  TALLYFIT_AVX2 static void add_column(Quad sum, double scale, Size rows, double* out) {
    if (rows >= 4) return _mm256_storeu_pd(out, fma(sum, all(scale), load(out)));
    out[0] += scale * sum[0];
    if (rows > 1) {
      out[1] += scale * sum[1];
    }
    if (rows > 2) {
      out[2] += scale * sum[2];
    }
  }

  TALLYFIT_AVX2 __attribute__((always_inline)) void add_to(double scale, Size rows, Size columns,
                                                           double* out, Size stride) const {
    add_column(s0, scale, rows, out);
    if (columns > 1) {
      add_column(s1, scale, rows, out + stride);
    }
    if (columns > 2) {
      add_column(s2, scale, rows, out + 2 * stride);
    }
    if (columns > 3) {
      add_column(s3, scale, rows, out + 3 * stride);
    }
  }
};

// The tile's rows take `kQuads` vectors, of which the last is full if `kFull`. Past the last
// column, that one stands in and its sums are dropped.
template <int kQuads, bool kFull>
TALLYFIT_AVX2 void multiply_tile(const Tile& tile, double scale, double* out, Size stride) {
  const Size columns = tile.columns;
  const Size rows = tile.rows;
  const Size j1 = columns > 1 ? tile.b_across : 0;
  const Size j2 = columns > 2 ? 2 * j1 : j1;
  const Size j3 = columns > 3 ? 3 * j1 : j2;
  constexpr Size kLast = Size{4} * (kQuads - 1);
  const __m256i mask = first_lanes(rows - kLast);
  TileSums last = {all(0.0), all(0.0), all(0.0), all(0.0)};
  TileSums top = last;
  TileSums middle = last;
  for (Size k = 0; k < tile.depth; ++k) {
    const double* a = tile.a + k * tile.a_step;
    const double* b = tile.b + k * tile.b_step;
    const Quad a_last = kFull ? load(a + kLast) : _mm256_maskload_pd(a + kLast, mask);
    const Quad a_top = kQuads > 1 ? load(a) : a_last;
    const Quad a_middle = kQuads > 2 ? load(a + 4) : a_last;
    const auto add = [&](Quad TileSums::*column, double factor) TALLYFIT_AVX2 {
      last.*column = fma(a_last, all(factor), last.*column);
      if (kQuads > 1) {
        top.*column = fma(a_top, all(factor), top.*column);
      }
      if (kQuads > 2) {
        middle.*column = fma(a_middle, all(factor), middle.*column);
      }
    };
    add(&TileSums::s0, b[0]);
    add(&TileSums::s1, b[j1]);
    add(&TileSums::s2, b[j2]);
    add(&TileSums::s3, b[j3]);
  }
  if (kQuads > 1) {
    top.add_to(scale, 4, columns, out, stride);
  }
  if (kQuads > 2) {
    middle.add_to(scale, 4, columns, out + 4, stride);
  }
  last.add_to(scale, kFull ? 4 : rows - kLast, columns, out + kLast, stride);
}

void avx2_multiply(const Tile& tile, double scale, double* out, Size stride) {
  if (tile.rows == kTileRows) return multiply_tile<3, true>(tile, scale, out, stride);
  if (tile.rows > 8) return multiply_tile<3, false>(tile, scale, out, stride);
  if (tile.rows > 4) return multiply_tile<2, false>(tile, scale, out, stride);
  multiply_tile<1, false>(tile, scale, out, stride);
}

}  // namespace

const Kernels kAvx2Kernels = {"avx2",     avx2_exp,     avx2_expm1, avx2_log,
                              avx2_log1p, avx2_combine, avx2_cross, avx2_multiply};

}  // namespace tallyfit

#endif
