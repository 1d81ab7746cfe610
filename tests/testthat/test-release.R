# A script written against a release keeps working: what it got then, it gets now.
tables <- withr::with_preserve_seed(release_tables())
fits <- run_release(release_fits, tables)

# Each release's record is held against the same answers, so they are found once.
todays_answers <- lapply(fits, function(fit) lazily(release_answers(fit, tables)))

# How the outline `now` falls short of `then`. A list or table may have gained elements, and a value
# may have gained classes.
shortfalls <- function(now, then, where) {
  if (is.null(now)) return(paste(where, "is gone"))
  if (!all(then$class %in% now$class)) return(paste(where, "changed class"))
  if (is.null(then$elements)) {
    same <- all.equal(now[-1], then[-1], tolerance = 1e-6)
    return(if (!isTRUE(same)) paste(where, "differs:", toString(same)))
  }
  all_shortfalls(now$elements, then$elements, where)
}

all_shortfalls <- function(now, then, where) {
  keys <- names(then) %||% seq_along(then)
  as.character(unlist(lapply(keys, function(key) {
    shortfalls(now[key][[1]], then[[key]], paste(where, key, sep = " > "))
  })))
}

# The answers of each release that were wrong, by the test file that has the right ones.
residual_checks <- "(residuals.fit, .quantile|plot.fit, .(qq|pit|rootogram))"
since_0.2.0 <- c(
  levels = "> ljung_box > (statistic|p.value) differs",
  `stkalman-residuals` = paste0("^(stkalman|count)[a-z_]* > ", residual_checks),
  `groups-posterior` = paste0(
    "^grouped(_zip|_hurdle)? > (", residual_checks, "|cross_validate|",
    "(predict|augment).* > (lwr|upr|[.]?se.fit) differs)"
  ),
  `plot-effects` = "^separated > plot.fit, .coefficients.. > estimate differs",
  # A replicate that ran off to infinity was said not to have converged.
  `groups-search` = "^hurdle_censored > boot_fit.* > failures differs"
)
corrected <- list(
  `0.1.0` = c(since_0.2.0, levels = "zero_test\\(fit\\) > p.value differs"), `0.2.0` = since_0.2.0
)

# With gaps the information is from differences, whose rounding shows from the fifth digit on.
differenced <- "^ingarch_inflated > .*relative difference: [0-9.]+e-0[56]$"

# Where a search stops on its way to infinity is a matter of rounding, from the fourth digit on.
stopping_point <-
  "^separated > (coef|.*(\"link\".* fit|coefficients|count) differs).*difference: 0.000"

for (file in list.files(test_path("fixtures"), "^release-", full.names = TRUE)) {
  record <- readRDS(file)
  release <- sub("release-(.*)[.]rds", "\\1", basename(file))

  test_that(paste("functions keep the arguments, order and defaults of", release), {
    arguments <- release_arguments()
    for (name in names(record$arguments)) {
      then <- record$arguments[[name]]
      now <- arguments[[name]]
      expect_identical(names(now)[seq_along(then)], names(then), info = name)
      then <- Filter(function(default) !"object" %in% all.vars(default), then)
      # A list of choices may grow at its end.
      kept <- function(a, b) deparse(if (is_call_to(b, "c")) a[seq_along(b)] else a)
      expect_identical(Map(kept, now[names(then)], then), lapply(then, deparse), info = name)
    }
  })

  test_that(paste("fits keep the classes and fields of", release), {
    skip_on_cran()
    # The decrement is what rounding leaves of the last step.
    fields <- function(fit) {
      lapply(replace(unclass(fit), c("format_version", "decrement"), 0), outline)
    }
    for (name in names(record$fits)) {
      expect_identical(class(fits[[name]]), class(record$fits[[name]]))
      lost <- all_shortfalls(fields(fits[[name]]), fields(record$fits[[name]]), name)
      expect_identical(lost[!grepl(stopping_point, lost) & !grepl(differenced, lost)], character())
    }
    expect_near(coef(fits$separated)[1:3], coef(record$fits$separated)[1:3], 1e-9)
  })

  test_that(paste("new fits, and those saved by", release, "give its answers"), {
    skip_on_cran()
    skip_if_not_installed("sandwich")
    for (name in names(record$fits)) {
      saved <- release_answers(record$fits[[name]], tables)
      for (answers in list(todays_answers[[name]](), saved)) {
        lost <- all_shortfalls(answers, record$answers[[name]], name)
        excuses <- paste(c(corrected[[release]], stopping_point, differenced), collapse = "|")
        expect_identical(lost[!grepl(excuses, lost)], character())
      }
    }
    others <- lapply(run_release(release_other_calls, tables), outline)
    expect_identical(all_shortfalls(others, record$others, "other"), character())
  })
}

test_that("each kind of fit prints its summary", {
  # Where a search stops on its way to infinity is a matter of rounding.
  finite <- Filter(function(fit) length(fit$unbounded) == 0, fits[names(fits_since_0.1.0)])
  for (fit in finite) expect_snapshot(summary(fit))
  for (fit in fits[c("zinb", "garma", "inar_negbin", "stkalman")]) expect_snapshot(fit)
})
