# The regressions without random effects, and what is done with a large one.

# Five covariates. `narrow` is underdispersed, and the others are negative binomial.
dispersed_data <- function(n) {
  set.seed(1)
  d <- as.data.frame(replicate(5L, rnorm(n), simplify = FALSE), col.names = paste0("x", 1:5))
  mu <- exp(1 + Reduce(`+`, Map(`*`, d, c(0.2, -0.1, 0.1, 0.1, -0.1))))
  d$narrow <- rbinom(n, ceiling(2 * mu), mu / ceiling(2 * mu))
  d$linear <- rnbinom(n, mu, mu = mu)
  transform(d, varying = rnbinom(n, exp(0.7 - 0.5 * d$x1), mu = mu))
}

dispersion_case <- function(y, n, dist, dispersion = ~1) {
  formula <- reformulate(paste0("x", 1:5), y)
  speed_case(
    sprintf("%s, dispersion %s, %.0f rows", dist, deparse1(dispersion), n),
    function() dispersed_data(n),
    function(d) count_glm(formula, d, dist, dispersion = dispersion),
    formula = formula, n = n, dist = dist, dispersion = dispersion
  )
}

# Ten columns in each part, and about half the counts zero.
two_part_data <- function(n, size = Inf) {
  set.seed(1)
  d <- as.data.frame(replicate(9L, rnorm(n), simplify = FALSE), col.names = paste0("x", 1:9))
  combine <- function(slopes) Reduce(`+`, Map(`*`, d, rep(slopes, 3L)))
  mu <- exp(1 + combine(c(0.2, -0.1, 0.1)))
  counted <- runif(n) > plogis(-0.3 + combine(c(0.3, -0.2, 0.1)))
  d$y <- counted * if (is.finite(size)) rnbinom(n, size, mu = mu) else rpois(n, mu)
  d
}

rhs <- paste0("x", 1:9, collapse = " + ")
two_parts <- as.formula(paste("y ~", rhs, "|", rhs))

two_part_case <- function(model, dist, n) {
  fitter <- match.fun(model)
  speed_case(
    sprintf("%s, %s, %.0f rows", model, dist, n),
    function() two_part_data(n, size = if (dist == "negbin") 2 else Inf),
    function(d) fitter(two_parts, d, dist),
    formula = two_parts, n = n, model = model, dist = dist
  )
}

small_zip_case <- function(covariates) {
  formula <- reformulate(paste0("x", seq_len(covariates)), "y")
  speed_case(
    sprintf("zip, %d covariates, 100 rows", covariates),
    function() two_part_data(100),
    function(d) suppressWarnings(zip(formula, d)),
    formula = formula, covariates = covariates
  )
}

# The extra starts of a small fit cost most where a factor has many levels for its rows.
# The input is three data sets, and the call fits each.
small_factor_case <- function(dist, levels, n) {
  draw <- function(seed) {
    set.seed(seed)
    d <- data.frame(x = rnorm(n), g = gl(levels, 1L, n))
    d$y <- rnbinom(n, 2, mu = exp(1 + d$x / 2 + rnorm(levels, 0, 0.3)[d$g])) * rbinom(n, 1L, 0.7)
    d
  }
  speed_case(
    sprintf("zip, %s, %.0f levels, %.0f rows", dist, levels, n),
    function() lapply(1:3, draw),
    function(sets, fitter = zip) {
      vapply(sets, function(d) suppressWarnings(fitter(y ~ x + g, d, dist = dist))$loglik, 0)
    },
    dist = dist, levels = levels, n = n
  )
}

large_fit <- function() {
  large <- two_part_data(1e6, 2)
  list(large = large, fit = zinb(two_parts, large))
}

method_case <- function(call) {
  speed_case(deparse1(call), large_fit, function(input) eval(call, input))
}

cases <- list(
  dispersion = list(
    dispersion_case("narrow", 2000, "compois"),
    dispersion_case("narrow", 1e4, "compois"),
    dispersion_case("linear", 1e5, "negbin1"),
    dispersion_case("varying", 1e5, "negbin", ~ x1 + x2)
  ),
  compois_scaling = Map(dispersion_case, "narrow", 10^(4:6), "compois"),
  two_parts = Map(two_part_case, rep(c("zip", "hurdle"), each = 2L), c("poisson", "negbin"), 1e5),
  small = lapply(c(2L, 9L), small_zip_case),
  small_factor = Map(
    small_factor_case,
    dist = c("poisson", "negbin"),
    levels = rep(c(2, 4, 5, 12, 5, 20, 10, 50), each = 2L),
    n = rep(c(30, 100, 300, 1000), each = 4L)
  ),
  large = list(
    speed_case("zinb, 1000000 rows", large_fit, function(input) zinb(two_parts, input$large))
  ),
  methods = lapply(FUN = method_case, alist(
    summary(fit), predict(fit, interval = "confidence"), predict(fit, interval = "prediction"),
    residuals(fit, "quantile"), simulate(fit), augment(fit), sandwich::vcovHC(fit), plot(fit)
  )),
  means = lapply(alist(predict(fit, large), fitted(fit)), method_case),
  scaling = c(
    Map(two_part_case, "zip", "poisson", 10^(5:7)),
    Map(two_part_case, "hurdle", "negbin", 10^(5:7))
  )
)
