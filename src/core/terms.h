// Log-likelihood terms for a block of rows, with derivatives in the linear predictor eta and in
// tau = log(dispersion).
#ifndef TALLYFIT_CORE_TERMS_H
#define TALLYFIT_CORE_TERMS_H

#include "core/kernels.h"
#include "core/parts.h"

namespace tallyfit {

struct Terms {
  Block value, d_eta, d_eta2;
  Block d_tau, d_tau2, d_eta_tau;  // empty unless the dispersion is being estimated

  bool has_tau() const { return d_tau.size() > 0; }
};

// Third derivatives, in those two and in zeta, the predictor of the zeros.
struct ThirdTerms {
  Block d_eta3, d_eta2_tau, d_eta_tau2, d_tau3;
  Block d_eta2_zeta, d_eta_zeta_tau, d_zeta_tau2;
  Block d_eta_zeta2, d_zeta2_tau;
  Block d_zeta3;

  // The order of the parts does not matter.
  Block& operator()(Part a, Part b, Part c);
  const Block& operator()(Part a, Part b, Part c) const;
};

inline Block block_exp(Block x) {
  kernels().exp(x.data(), x.size(), x.data());
  return x;
}

inline Block block_expm1(Block x) {
  kernels().expm1(x.data(), x.size(), x.data());
  return x;
}

inline Block block_log(Block x) {
  kernels().log(x.data(), x.size(), x.data());
  return x;
}

inline Block block_log1p(Block x) {
  kernels().log1p(x.data(), x.size(), x.data());
  return x;
}

inline Block block_at(const double* data, Index first, Index count) {
  return VectorView(data + first, count).array();
}

// From one value, or one for each of the rows.
inline Block for_each_row(const Block& values, Index rows) {
  return values.size() == rows ? values : Block(Block::Constant(rows, values[0]));
}

// Beyond +-kEtaLimit squared means overflow, so callers clamp eta to it.
constexpr double kEtaLimit = 300.0;

inline Block clamp_eta(const Block& eta) { return eta.max(-kEtaLimit).min(kEtaLimit); }

// The terms of log(1 - P), given those of log(P).
inline void complement(const Terms& in, Terms& out) {
  const Block& l = in.value;
  const Block p = block_exp(l);
  const Block rest = -block_expm1(l);
  const Block odds = p / rest;
  out.value = block_log(rest);
  out.d_eta = -odds * in.d_eta;
  out.d_eta2 = out.d_eta * (in.d_eta - out.d_eta) - odds * in.d_eta2;
  if (!in.has_tau()) return;
  out.d_tau = -odds * in.d_tau;
  out.d_tau2 = out.d_tau * (in.d_tau - out.d_tau) - odds * in.d_tau2;
  out.d_eta_tau = out.d_eta * (in.d_tau - out.d_tau) - odds * in.d_eta_tau;
}

}  // namespace tallyfit

#endif
