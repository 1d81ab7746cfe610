# The roots of a GARMA fit's lag polynomials, and what they say about it.

# Above this degree, the eigenvalues of a companion matrix are slow, and cannot be interrupted.
largest_companion <- 300L

# The complex roots of the `ar` and the `ma` polynomial.
garma_roots <- function(fit, arma = arma_coefficients(fit)) {
  roots <- function(lags, values) {
    if (length(lags) == 0L) return(complex())
    if (max(lags) < 20L) return(polyroot(c(1, replace(numeric(max(lags)), lags, values))))
    if (max(lags) > largest_companion) return(aberth_roots(lags, values))
    # polyroot() can fail at high degrees, where the companion matrix is sure.
    companion <- rbind(
      replace(numeric(max(lags)), lags, -values), diag(1, max(lags) - 1L, max(lags))
    )
    1 / as.complex(eigen(companion, symmetric = FALSE, only.values = TRUE)$values)
  }
  p <- length(fit$ar_lags)
  list(
    ar = roots(fit$ar_lags, -arma[seq_len(p)]), ma = roots(fit$ma_lags, arma[seq_along(arma) > p])
  )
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

format_roots <- function(roots) {
  roots <- roots[order(Mod(roots))]
  pairs <- abs(Im(roots)) > 1e-8
  text <- paste0(
    short_number(Re(roots), 3L),
    ifelse(pairs, paste0(" +/- ", short_number(abs(Im(roots)), 3L), "i"), ""),
    ifelse(pairs, paste0(" (modulus ", short_number(Mod(roots), 3L), ")"), "")
  )
  first_few(text[!pairs | Im(roots) > 0], 4L)
}

# Roots nearer than this to the unit circle count as on it.
root_margin <- 1.001

is_stable <- function(roots) all(Mod(c(roots$ar, roots$ma)) >= root_margin)

roots_note <- function(fit, roots = garma_roots(fit)) {
  inside <- function(x, part, problem) {
    x <- x[Mod(x) < root_margin]
    if (length(x) == 0L) return(NULL)
    new_note(
      c("roots", "boundary"), "The ", part, " part is ", problem, ": it has the root ",
      format_roots(x), ", on or inside the unit circle. Standard errors and forecasts are ",
      "unreliable. ", if (mean(response(fit) == 0, na.rm = TRUE) > 0.5) {
        "For a series with so many zeros, use `ingarch()`, which needs no threshold."
      } else {
        "Try a trend among the covariates, a lower order, or `ingarch()`."
      }
    )
  }
  distance <- Mod(outer(1 / roots$ar, 1 / roots$ma, `-`))
  # Seasonal factors have many roots near the circle, and some are bound to lie close together.
  near <- 0.1 / max(1L, min(dim(distance)))
  cancel <- if (any(distance < near)) {
    pair <- arrayInd(which.min(distance), dim(distance))
    upper <- function(root) format_roots(complex(real = Re(root), imaginary = abs(Im(root))))
    new_note(
      "roots", "The AR root ", upper(roots$ar[pair[1L]]), " and the MA root ",
      upper(roots$ma[pair[2L]]), " nearly cancel, so the coefficients are poorly determined. ",
      "Try a lower order."
    )
  }
  unidentified <- if (is.null(cancel) && length(unbounded_names(fit, c("arma", "dispersion")))) {
    new_note("boundary", "These data do not determine ", backticked(fit$unbounded), ".")
  }
  c(
    inside(roots$ar, "AR", "not stationary"), inside(roots$ma, "MA", "not invertible"), cancel,
    unidentified
  )
}
