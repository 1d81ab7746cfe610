# For every method of another package's generic, or of R's, each argument that the generic, its
# default method or its usual callers pass either changes the result or meets a classed condition.
# A new method is covered by itself. If this test then asks for an object or a value to try it with,
# add that to helper-arguments.R.
skip_on_cran()
skip_without_fable()

# What users and other packages pass, beyond the arguments of the generic and its default method.
passed_by_callers <- list(
  anova = "dispersion", summary = c("correlation", "dispersion"), logLik = "REML",
  predict = c("dispersion", "na.action"), vcov = "complete", print = "digits",
  tidy = c("conf.int", "conf.level", "conf.method", "exponentiate"), loo = "save_psis",
  format = "digits", density = "log", linearHypothesis = "white.adjust",
  emm_basis = c("offset", "sigma", "marginal", "bias.adjust", "re.form"), recover_data = "data",
  getSimulations = "re.form", get_simulated = c("include_data", "re.form", "newparams"),
  get_predicted = c("re.form", "marginal"), get_predict = c("re.form", "marginal"),
  get_variance = c("tolerance", "null_model"), n_parameters = "effects", ci = c("dof", "effects"),
  r2 = c("approximation", "by_group", "method", "model_component", "null_model", "tolerance"),
  model_parameters = c("ci_random", "group_level", "include_sigma"), check_singularity = "check",
  model_performance = "estimator", check_overdispersion = "alternative",
  check_zeroinflation = "alternative"
)

# Default methods that are for other kinds of object, whose arguments no one gives for a model.
unrelated_defaults <- c("print", "format", "density", "quantile", "mean", "as.data.frame")

# By reason, each as "argument" or as "generic:argument".
cannot_matter <- list(
  `It only sets what is reported on the way` = c("verbose", "add1:trace", "drop1:trace"),
  `It is a fallback that is never needed` = c("use.fallback", "formula:env", "optional"),
  `It is for a bootstrap, which is refused` = c("ci:iterations", "model_parameters:iterations"),
  `A variance near 0 is given as it is, and never withheld` = "get_variance:tolerance",
  `Its package passes it to every method, for its own use` = c(
    paste0("get_predict:", c("mfx", "newparams", "ndraws", "se.fit")),
    paste0("get_predictions:", c("link_inverse", "model_info"))
  ),
  `It goes untouched to its package's own method` = c(
    paste0("get_datagrid:", c("weighted", "n_bins", "preserve_range", "reference")),
    paste0("check_predictions:", c("check_range", "bandwidth", "type", "x_limits", "object")),
    "model_parameters:include_info", "vcovHAC:data", "vcovHAC:diagnostics", "model.sel:rank.args",
    "model.sel:extra"
  )
)

always_refused <- c("forecast.tallyfit", "vcovBS.tallyfit_grouped")

# Generics that only another function can call, as it makes their other arguments.
called_through <- list(
  emm_basis = function(object, ...) summary(emmeans::emmeans(object, ~f, ...)),
  recover_data = function(object, ...) summary(emmeans::emmeans(object, ~f, ...)),
  get_predictions = function(object, ...) ggeffects::ggpredict(object, "f", ..., verbose = FALSE)
)
made_by_caller <- c("trms", "xlev", "grid", "data_grid", "terms", "specials", "termNames", "opt")

# A row for each of those methods whose generic is installed.
foreign_method_table <- function() {
  space <- asNamespace("tallyfit")
  table <- getNamespaceInfo(space, "S3methods")
  # A method that another test has registered is there as a function, and ours by their names.
  table <- table[vapply(table[, 3], is.character, NA), ]
  table <- data.frame(
    generic = unlist(table[, 1]), class = unlist(table[, 2]), package = unlist(table[, 4])
  )
  own <- vapply(table$generic, exists, NA, envir = space, inherits = FALSE)
  table <- table[!(own & is.na(table$package)), ]
  table$package[is.na(table$package)] <- "tallyfit"
  table <- table[vapply(table$package, requireNamespace, NA, quietly = TRUE), ]
  table[mapply(exists, table$generic, lapply(table$package, asNamespace)), ]
}

# Everything in a result that a user could see, as plain lists and vectors. An attribute that only
# repeats the `argument` is left out.
contents <- function(x, argument) {
  if (inherits(x, "ggplot")) x <- list(x$data, lapply(x$layers, `[[`, "data"))
  if (is.environment(x) || is.function(x)) return(NULL)
  if (is.language(x)) return(deparse(x))
  extras <- attributes(x)
  attributes(x) <- NULL
  inner <- function(values) lapply(values, contents, argument)
  extras[setdiff(argument, "row.names")] <- NULL
  list(if (is.list(x)) inner(x) else if (is.atomic(x)) x, inner(extras))
}

# What a call returns, prints and draws, and the conditions of ours that it meets.
evaluate_call <- function(f, arguments, draws) {
  noted <- character()
  file <- withr::local_tempfile()
  if (draws) grDevices::pdf(file, compress = FALSE)
  shown <- utils::capture.output(value <- withr::with_seed(1, tryCatch(
    withCallingHandlers(
      do.call(f, arguments, quote = TRUE),
      tallyfit_warning_input = function(w) noted <<- c(noted, conditionMessage(w)),
      warning = function(w) invokeRestart("muffleWarning"),
      message = function(m) {
        cat(conditionMessage(m))
        invokeRestart("muffleMessage")
      }
    ),
    error = identity
  )))
  if (draws) grDevices::dev.off()
  drawn <- if (draws) grep("Date", readLines(file), value = TRUE, invert = TRUE, useBytes = TRUE)
  list(value = value, shown = c(shown, drawn), noted = noted)
}

# That, in the form in which two calls that differ in one `argument` are compared.
outcome <- function(call, argument) {
  failed <- inherits(call$value, "error")
  value <- if (failed) conditionMessage(call$value) else contents(call$value, argument)
  list(
    failed = failed, refused = inherits(call$value, "tallyfit_error"), noted = call$noted,
    result = list(value, call$shown)
  )
}

is_heeded <- function(without, with) {
  changed <- !identical(with$result, without$result)
  with$refused && changed || !all(with$noted %in% without$noted) || !with$failed && changed
}

# The entry of `table` for an argument in the first of the `scopes` that has one, or else anywhere.
look_up <- function(table, scopes, argument) {
  keys <- intersect(c(paste0(scopes, ":", argument), argument), names(table))
  if (length(keys) > 0) table[[keys[1]]]
}

# The values to try for an argument whose default in some method is among the `defaults`.
values_to_try <- function(generic, argument, defaults, tables) {
  listed <- look_up(tables$values, generic, argument)
  implied <- lapply(defaults[names(defaults) == argument], function(default) {
    if (is.logical(default)) return(list(!default))
    if (is.call(default) && default[[1]] == quote(c)) as.list(eval(default)[-1])
  })
  c(unlist(unname(implied), recursive = FALSE), listed)
}

# The arguments that no value was seen to matter for, on any of the objects that reach the method.
ignored_arguments <- function(method, subjects, tables) {
  generic <- method$generic
  home <- asNamespace(method$package)
  own <- formals(get(paste(generic, method$class, sep = "."), asNamespace("tallyfit")))
  default <- if (!generic %in% unrelated_defaults) getS3method(generic, "default", TRUE, home)
  signatures <- list(own, formals(get(generic, home)), if (!is.null(default)) formals(default))
  defaults <- do.call(c, lapply(signatures, function(x) as.list(x)[-1]))
  arguments <- setdiff(c(names(defaults), passed_by_callers[[generic]]), c("...", made_by_caller))
  excused <- arguments %in% unlist(cannot_matter) |
    paste0(generic, ":", arguments) %in% unlist(cannot_matter)
  f <- called_through[[generic]] %||% get(generic, home)
  runs <- lapply(subjects, runner, f, generic, tables$needed[[generic]])
  if (paste(generic, method$class, sep = ".") %in% always_refused) {
    return(if (!runs[[1]](list(), "")$refused) arguments)
  }
  Filter(function(argument) {
    values <- values_to_try(generic, argument, defaults, tables)
    if (length(values) == 0 && argument %in% names(tables$needed[[generic]])) return(FALSE)
    # Any value will do for an argument that the method does not take, and so must refuse.
    if (length(values) == 0 && !argument %in% names(own)) values <- list(2)
    beside <- look_up(argument_contexts, c(method$class, generic), argument)
    is.null(Find(function(run) matters(run, argument, values, as.list(beside)), runs))
  }, arguments[!excused])
}

# A function that gives the outcome() of `f` for one `subject`, with `needed` and more arguments.
runner <- function(subject, f, generic, needed) {
  settle <- function(x) {
    if (!is.function(x)) return(x)
    tryCatch(allowing(x(subject), c("boundary", "convergence", "input")), error = function(e) NULL)
  }
  usual <- lazily(lapply(needed, settle))
  run <- function(more) {
    given <- usual()
    given[names(more)] <- lapply(more, settle)
    evaluate_call(f, c(list(subject), given), generic == "plot")
  }
  plain <- lazily(run(list()))
  function(more, argument) outcome(if (length(more) == 0) plain() else run(more), argument)
}

matters <- function(run, argument, values, beside) {
  without <- run(beside, argument)
  for (value in values) {
    beside[argument] <- list(value)
    if (is_heeded(without, run(beside, argument))) return(TRUE)
  }
  FALSE
}

# The `subjects` for which this `method` of the table is the first.
reaching <- function(method, table, subjects) {
  if (method$class %in% names(subjects)) return(subjects[names(subjects) == method$class])
  classes <- table$class[table$generic == method$generic]
  Filter(function(x) identical(intersect(class(x), classes)[1], method$class), subjects)
}

test_that("each argument of each method changes the result, or is refused", {
  local_base_default()
  table <- foreign_method_table()
  # The others are for other packages' classes, and only pass on a list that has one of our fits.
  methods <- table[grepl("tallyfit", table$class), ]
  expect_gt(nrow(methods), 150)
  for (seed in stress_seeds(1)) {
    d <- argument_data(seed)
    subjects <- allowing(argument_subjects(d), c("approximation", "boundary", "convergence"))
    # Two of the fits name these data, which have changed since.
    revised <- transform(d, x = -x)
    tables <- list(needed = needed_arguments(d), values = argument_values(d))
    for (method in split(methods, seq_len(nrow(methods)))) {
      name <- paste(method$generic, method$class, sep = ".")
      ignored <- ignored_arguments(method, reaching(method, table, subjects), tables)
      expect(length(ignored) == 0, paste0(name, " ignores: ", toString(ignored)))
    }
  }
})
