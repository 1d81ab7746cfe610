# The roots of a GARMA fit's lag polynomials, and what they say about it.

# Above this degree, the eigenvalues of a companion matrix are slow, and cannot be interrupted.
largest_companion <- 300L

# Below this degree, polyroot() is used. It can fail at high ones, where a companion matrix is sure.
smallest_companion <- 20L

# The complex roots of the `ar` and the `ma` polynomial.
garma_roots <- function(fit, arma = arma_coefficients(fit)) {
  ar <- seq_along(arma) <= length(fit$ar_lags)
  list(ar = lag_roots(fit$ar_lags, -arma[ar]), ma = lag_roots(fit$ma_lags, arma[!ar]))
}

# The roots of 1 + sum(values * z^lags).
lag_roots <- function(lags, values) {
  if (length(lags) == 0L) return(complex())
  degree <- max(lags)
  if (degree > largest_companion) return(aberth_roots(lags, values))
  coefficients <- numeric(degree)
  coefficients[lags] <- values
  if (degree < smallest_companion) return(polyroot(c(1, coefficients)))
  companion <- rbind(-coefficients, diag(1, degree - 1L, degree))
  1 / as.complex(eigen(companion, symmetric = FALSE, only.values = TRUE)$values)
}

# The roots of 1 + sum(values * z^lags), by Aberth's iteration: Newton's method on all of them at
# once, each repelled by the others.
aberth_roots <- function(lags, values) {
  powers <- c(0, lags[values != 0])
  values <- c(1, values[values != 0])
  degree <- max(powers)
  if (degree == 0) return(complex())
  radius <- abs(values[length(values)])^(-1 / degree)
  # The turn keeps the starts off the real axis, which they could not leave.
  roots <- complex(modulus = radius, argument = 2 * pi * (seq_len(degree) + 0.3) / degree)
  move <- function(i) {
    logs <- powers * log(roots[i])
    terms <- values * exp(logs - max(Re(logs)))
    newton <- roots[i] * sum(terms) / sum(powers * terms)
    newton / (1 - newton * sum(1 / (roots[i] - roots[-i])))
  }
  # The error after a move is about the cube of the move.
  settled <- 1e-11
  moving <- rep(TRUE, degree)
  for (pass in seq_len(1000L)) {
    for (i in which(moving)) {
      step <- move(i)
      roots[i] <- roots[i] - step
      moving[i] <- Mod(step) > settled * Mod(roots[i])
    }
    if (!any(moving)) break
  }
  roots
}

# Whether all the roots of that polynomial are past `root_margin`, by the Schur-Cohn test. It takes
# far less work than finding them.
has_distant_roots <- function(lags, values) {
  if (length(lags) == 0L) return(TRUE)
  terms <- replace(numeric(max(lags)), lags, values * root_margin^lags)
  if (sum(abs(terms)) < 1) return(TRUE)
  for (degree in rev(seq_along(terms))) {
    last <- terms[degree]
    if (!isTRUE(abs(last) < 1)) return(FALSE)
    terms <- terms[-degree]
    terms <- (terms - last * rev(terms)) / (1 - last^2)
  }
  TRUE
}

# An imaginary part below this is rounding error.
least_imaginary <- 1e-8

# The first few roots, nearest first, with each conjugate pair as one.
format_roots <- function(roots) {
  roots <- roots[order(Mod(roots))]
  paired <- abs(Im(roots)) > least_imaginary
  text <- short_number(Re(roots), 3L)
  text[paired] <- paste0(
    text[paired], " +/- ", short_number(abs(Im(roots[paired])), 3L), "i (modulus ",
    short_number(Mod(roots[paired]), 3L), ")"
  )
  first_few(text[!paired | Im(roots) > 0], 4L)
}

# Roots nearer than this to the unit circle count as on it.
root_margin <- 1.001

is_stable <- function(roots) all(Mod(c(roots$ar, roots$ma)) >= root_margin)

roots_note <- function(fit, roots = garma_roots(fit)) {
  undetermined <- cancelling_roots_note(roots)
  if (is.null(undetermined) && length(unbounded_names(fit, c("arma", "dispersion"))) > 0L) {
    undetermined <- new_note(
      "boundary", "These data do not determine ", backticked(fit$unbounded), "."
    )
  }
  c(
    unit_root_note(fit, roots$ar, "AR", "not stationary"),
    unit_root_note(fit, roots$ma, "MA", "not invertible"),
    undetermined
  )
}

unit_root_note <- function(fit, roots, part, problem) {
  inside <- roots[Mod(roots) < root_margin]
  if (length(inside) == 0L) return(NULL)
  mostly_zeros <- mean(response(fit) == 0, na.rm = TRUE) > 0.5
  advice <- if (mostly_zeros) {
    "For a series with so many zeros, use `ingarch()`, which needs no threshold."
  } else {
    "Try a trend among the covariates, a lower order, or `ingarch()`."
  }
  new_note(
    c("roots", "boundary"), "The ", part, " part is ", problem, ": it has the root ",
    format_roots(inside), ", on or inside the unit circle. Standard errors and forecasts are ",
    "unreliable. ", advice
  )
}

# A single AR and a single MA root nearly cancel if their reciprocals are nearer than this.
cancelling_distance <- 0.1

cancelling_roots_note <- function(roots) {
  pairs <- min(length(roots$ar), length(roots$ma))
  if (pairs == 0L) return(NULL)
  distance <- Mod(outer(1 / roots$ar, 1 / roots$ma, `-`))
  # Seasonal factors have many roots near the circle, and some are bound to lie close together.
  if (!any(distance < cancelling_distance / pairs)) return(NULL)
  nearest <- arrayInd(which.min(distance), dim(distance))
  as_pair <- function(root) format_roots(complex(real = Re(root), imaginary = abs(Im(root))))
  new_note(
    "roots", "The AR root ", as_pair(roots$ar[nearest[1L]]), " and the MA root ",
    as_pair(roots$ma[nearest[2L]]), " nearly cancel, so the coefficients are poorly determined. ",
    "Try a lower order."
  )
}
