# A user's script, in the public interface alone. tools/build-release-record.R records what a
# release answers to it, and test-release.R holds every later version to that record.

release_tables <- function() {
  set.seed(1)
  d <- data.frame(
    x = rnorm(150, 0, 1.5), z = runif(150, -1, 1), g = gl(3, 1, 150, letters[1:3]),
    exposure = runif(150, 1, 3), w = sample(1:3, 150, TRUE)
  )
  d$y <- rnbinom(150, 2, mu = d$exposure * exp(0.5 + 0.4 * d$x)) * (runif(150) > plogis(d$z - 1))
  d$narrow <- rbinom(150, 6, plogis(d$x / 3))
  d$lacking <- replace(d$x, c(4, 9), NA)
  found <- data.frame(
    y = c(datasets::discoveries), x = sin(1:100),
    month = seq(as.Date("2001-01-01"), by = "month", length.out = 100)
  )
  rain <- tallyfit::colorado_rain
  rain <- rain[rain$month < "1986-01-01" & rain$lat > 39, ]
  stations <- sort(unique(rain$station))
  loadings <- cbind(1, scale(rain$lon[match(stations, rain$station)]))
  rownames(loadings) <- stations
  herds <- data.frame(herd = rep(1:25, each = 6), year = 1:6, x = rnorm(150))
  level <- 0.8 + rnorm(25, 0, 0.7)[herds$herd] + rnorm(6, 0, 0.4)[herds$year]
  herds$y <- rpois(150, exp(level + (0.3 + rnorm(25, 0, 0.4))[herds$herd] * herds$x))
  herds$thinned <- herds$y * (runif(150) > plogis(rnorm(25, -1, 1.5))[herds$herd])
  many <- data.frame(id = gl(110, 3), x = rnorm(330))
  many$y <- 1 + rpois(330, exp(1 + 0.3 * many$x + rnorm(110, 0, 0.5)[many$id]))
  polio <- tallyfit::us_polio
  polio <- polio[polio$lon < -105 & polio$year %in% 1940:1954, ]
  states <- sort(unique(polio$state))
  in_a_row <- abs(outer(seq_along(states), seq_along(states), `-`)) == 1
  dimnames(in_a_row) <- list(states, states)
  list(
    d = d, found = found, gapped = found[-c(10, 40:42), ], rain = rain, loadings = loadings,
    ahead = data.frame(x = 0:1), herds = herds, many = many, polio = polio, in_a_row = in_a_row
  )
}

fits_since_0.1.0 <- alist(
  poisson = count_glm(y ~ x + g + offset(log(exposure)), d),
  negbin = count_glm(y ~ lacking, d, "neg", w, na.action = na.exclude),
  geometric = count_glm(y ~ x + I(2 * x), d, "geometric"),
  boundary = count_glm(narrow ~ x, d, "negbin"),
  separated = count_glm(y * (g != "c") ~ x + g, d),
  zip = zip(y ~ x + offset(log(exposure)), d),
  zip_em = zip(y ~ x | z, d, "poisson", "probit", "em"),
  zip_moments = zip(y ~ x | z, d, method = "moments"),
  zinb = zinb(y ~ poly(x, 2) + g | z, d, weights = w),
  hurdle = hurdle(y ~ x | z, d, link = "cloglog", method = "bfgs"),
  hurdle_negbin = hurdle(y ~ x | x + z, d, "negbin", "geometric"),
  hurdle_censored = hurdle(y ~ x | x + exposure, d, "negbin", "negbin"),
  garma = garma_nb(y ~ x, found, time = ~month),
  garma_fixed = garma_nb(y ~ 1, found, c(0, 0), ar_lags = c(1, 3), dispersion = 0.2),
  garma_poisson = garma_nb(y ~ x, found, c(1, 0), dist = "poisson"),
  inar = inar1(y ~ 1, gapped, time = ~month),
  inar_negbin = inar1(y ~ x, found, "cml", "negbin"),
  inar_cls = inar1(y ~ 1, found, "cls"),
  inar_yw = inar1(y ~ 1, found, "yw"),
  inar_bayes = inar1_bayes(y ~ 1, found, chains = 2, draws = 500, seed = 1),
  inar_gibbs = inar1_bayes(
    y ~ x, found, sampler = "gibbs", innovation = "negbin", chains = 1, draws = 100, warmup = 20,
    seed = 1
  ),
  stkalman = stkalman_em(sqrt(precipitation) ~ tmax, rain, distance = "greatcircle"),
  stkalman_states = stkalman_em(
    sqrt(precipitation) ~ tmax, rain, distance = "greatcircle", loadings = loadings,
    initial = "stationary"
  )
)

fits_since_0.2.0 <- alist(
  negbin1 = count_glm(y ~ x, d, "negbin1", dispersion = ~z),
  compois = count_glm(narrow ~ x, d, "compois"),
  truncated = count_glm(y ~ x, d, "negbin", subset = y > 0, truncated = TRUE),
  penalised = zip(y ~ x | z, d, penalty = "jeffreys"),
  large_factor = count_glm(y ~ x + id, many),
  grouped = count_glm(y ~ x + (1 | herd), herds),
  grouped_slope = count_glm(y ~ x + (x | herd), herds, integration = "laplace"),
  grouped_crossed = count_glm(y ~ x + (1 | herd) + (1 | year), herds, "negbin"),
  grouped_zip = zip(thinned ~ x + (1 | herd) | 1, herds),
  grouped_hurdle = hurdle(thinned ~ x + (1 | herd), herds),
  garma_gaps = garma_nb(y ~ 1, gapped, c(1, 0), time = ~month),
  ingarch = ingarch(y ~ x, found, time = ~month),
  ingarch_inflated = ingarch(y ~ 1 | 1, gapped, dist = "poisson", time = ~month),
  inar_bounded = inar1(y ~ 1, found, size = 12),
  count_coords = stkalman_count(
    cases ~ offset(log(population)), polio, ~state, ~year, ~ lon + lat, distance = "greatcircle"
  ),
  count_neighbours = stkalman_count(
    cases ~ offset(log(population)), polio, ~state, ~year, neighbours = in_a_row, effects = "field",
    dist = "poisson"
  )
)

release_fits <- c(fits_since_0.1.0, fits_since_0.2.0)

# Each is tried on each `fit`, with `new` as its new data. A call that a fit refuses is left out.
release_calls <- alist(
  coef(fit), coef(fit, "all"), coef(fit, "zero"), vcov(fit), vcov(fit, "all", complete = FALSE),
  confint(fit, level = 0.9, component = "all"), confint(fit, 1, method = "profile"), logLik(fit),
  nobs(fit), AIC(fit), BIC(fit), dispersion(fit), dispersion(fit, "zero"), deviance(fit),
  weights(fit), fitted(fit), residuals(fit), residuals(fit, "pearson"), residuals(fit, "deviance"),
  residuals(fit, "quantile", 1), simulate(fit, 2, 1), simulate(fit, 1, 1, TRUE), model.matrix(fit),
  model.matrix(fit, "all"), model.frame(fit), all.vars(terms(fit)), all.vars(formula(fit)),
  predict(fit, new[1, , drop = FALSE], se.fit = TRUE, interval = "confidence"),
  predict(fit, interval = "prediction", level = 0.8), predict(fit, type = "prob", at = 0:3),
  predict(fit, new, "count"), predict(fit, new, "link", TRUE), predict(fit, new, "prob_zero", TRUE),
  predict(fit, new, "structural_zero", interval = "confidence"),
  predict(fit, new, "median", seed = 1), forecast(fit, 2, newdata = new, seed = 1),
  summary(fit)[setdiff(names(summary(fit)), "lines")], tidy(fit, "all", TRUE, 0.9, TRUE),
  glance(fit), augment(fit, se_fit = TRUE), lr_test(fit), lr_test(fit, "count"), drop1(fit),
  overdispersion_test(fit), zero_test(fit), collinearity(fit), compare_models(a = fit, b = fit),
  coef(update(fit, . ~ 1)), anova(update(fit, . ~ 1), fit), boot_fit(fit, 3, seed = 1),
  backtest(fit, 2, seed = 1), cross_validate(fit, FALSE), select_order(fit, c(1, 0))$table,
  states(fit), waic_table(fit), pointwise_loglik(fit), plot(fit, "qq", seed = 1), plot(fit, "pit"),
  plot(fit, "rootogram"), plot(fit, "fit"), sandwich::estfun(fit), sandwich::sandwich(fit),
  sandwich::vcovHC(fit), fixef(fit), ranef(fit), VarCorr(fit), df.residual(fit), hatvalues(fit),
  cooks.distance(fit), family(fit)$family, summary(fit, exponentiate = TRUE)$coefficients,
  predict(fit, new, "zero"), predict(fit, new, "dispersion"), predict(fit, new, re.form = NA),
  predict(fit, new, marginal = TRUE, interval = "confidence"), simulate(fit, 1, 1, re.form = NA),
  predict(fit, new, "exceedance", threshold = 3, seed = 1),
  predict(fit, new, cumulative = TRUE, interval = "prediction", seed = 1),
  predict(fit, new, "rate", se.fit = TRUE), predict(fit, new, "risk"),
  predict(fit, n_ahead = 1, total = TRUE, se.fit = TRUE), backtest(fit, 2, seed = 1, refit = FALSE),
  cross_validate(fit, folds = 2, seed = 1)$by_fold[c("fold", "n", "rmse", "mae")],
  plot(fit, "coefficients"), plot(fit, "effects")
)

release_other_calls <- alist(
  adf_test(found$y), moran_test(sin(1:9), spatial_weights(c(3, 3), "rook")), inar_prior(c(2, 2)),
  boot_lr_test(count_glm(y ~ x, d), zip(y ~ x | 1, d), 9, 1),
  compare_models(garma_nb(y ~ 1, found, c(2, 0)), inar1(y ~ 1, found), count_glm(y ~ 1, found))
)

# What a script could rely on in a value, with long vectors cut to a spread of their elements.
outline <- function(x) {
  if (is.function(x) || is.environment(x) || is.language(x)) return(list(class = class(x)))
  spread <- function(v) v[unique(round(seq(1, length(v), length.out = min(length(v), 24))))]
  shape <- list(class = class(x), dim = dim(x))
  if (inherits(x, c("condition", "tallyfit"))) return(shape)
  if (is.list(x)) return(c(shape, list(elements = lapply(unclass(x), outline))))
  c(shape, list(
    names = lapply(dimnames(x) %||% list(names(x)), spread), values = spread(as.vector(unclass(x)))
  ))
}

run_release <- function(calls, variables) {
  withr::local_pdf(NULL)
  results <- lapply(calls, function(call) {
    withr::local_seed(1)
    tryCatch(list(suppressWarnings(eval(call, variables, globalenv()))), error = function(e) NULL)
  })
  names(results) <- names(calls) %||% vapply(calls, deparse1, "")
  lapply(results[lengths(results) > 0], `[[`, 1)
}

release_answers <- function(fit, tables) {
  in_space <- !is.null(fit$places)
  new <- if (!is.null(fit$axis) && !in_space) tables$ahead else eval(fit$call$data, tables)
  variables <- c(tables, list(fit = fit, new = head(new, 3)))
  lapply(run_release(release_calls, variables), outline)
}

# The arguments of the exported functions, and of the methods for other packages' generics.
release_arguments <- function() {
  space <- asNamespace("tallyfit")
  methods <- getNamespaceInfo(space, "S3methods")
  own <- vapply(methods[, 1], exists, NA, envir = space, inherits = FALSE)
  names <- c(getNamespaceExports(space), paste(methods[, 1], methods[, 2], sep = ".")[!own])
  names <- sort(names[vapply(names, exists, NA, envir = space, inherits = FALSE)])
  lapply(mget(names, space), function(f) as.list(formals(f)))
}

record_release <- function() {
  tables <- withr::with_preserve_seed(release_tables())
  fits <- run_release(release_fits, tables)
  list(
    arguments = release_arguments(), fits = fits, answers = lapply(fits, release_answers, tables),
    others = lapply(run_release(release_other_calls, tables), outline)
  )
}
