# Ids are matched by value.
d <- stepped_data()
plain <- count_glm(y ~ x + (1 | g), d)

test_that("labels and matches go by value", {
  expect_equal(id_labels(c(1e5, 1e15, 0.5, NA)), c("100000", "1000000000000000", "0.5", NA))
  expect_equal(match_ids(1e5, c(1L, 100000L)), 2)
  expect_equal(match_ids(100000L, factor(c(1, 1e5))), 2)
  expect_equal(match_ids(c(1001, NA, 7), c("00100", "01001", NA)), c(2, NA, NA))
  expect_equal(match_ids(c("1", "01"), 1:2), c(1, NA))
  expect_equal(match_ids("01", c("1", "01")), 2)
  expect_bad_input(match_ids(1, c("1", "01"), "area"), "`area` has 1, which could be any of")
})

test_that("groups may have accents, in any encoding and locale", {
  towns <- c("Z\u00fcrich", "Gen\u00e8ve", letters[1:18])
  unmarked <- function(x) `Encoding<-`(x, "unknown")
  latin1 <- iconv(towns, "UTF-8", "latin1")
  for (locale in c(Sys.getlocale("LC_CTYPE"), "C")) {
    withr::local_locale(LC_CTYPE = locale)
    for (written in list(unmarked(towns), latin1, unmarked(latin1))) {
      fit <- count_glm(y ~ x + (1 | town), cbind(d, town = written[d$g]))
      expect_same_model(fit, plain)
      expect_near(predict(fit, cbind(d, town = towns[d$g])), fitted(plain))
    }
  }
})

test_that("names that are nearly one are shown, wherever they are ids", {
  twins <- c(" North Vale ", "north vale", "North\u00a0Vale", "North Vale.", "\uff2eorth Vale")
  for (twin in twins) {
    d$town <- c("North Vale", twin, letters[1:18])[d$g]
    expect_noted(count_glm(y ~ x + (1 | town), d), "input", "\"North Vale\".*different groups")
    expect_noted(count_glm(y ~ x + town, d), "input", "different levels")
    expect_noted(boot_fit(count_glm(y ~ x, d), 2, cluster = d$town), "input", "different clusters")
  }
  expect_length(similar_ids(c("Z\u00fcrich", "Zu\u0308rich", "Bern")), 2)
  expect_length(similar_ids(c(letters, LETTERS, "Aa", "aa", "1 12", "11 2", "1.1", "1.10")), 0)
  fit <- count_glm(y ~ x + (1 | town), transform(d, town = letters[g]))
  expect_noted(
    predict(fit, data.frame(x = 0, town = "a "), allow.new.levels = TRUE), "input", "has \"a\""
  )
})

test_that("a factor's levels and combined ids are matched by value too", {
  fit <- count_glm(y ~ factor(id), transform(d, id = g * 100000L))
  expect_near(predict(fit, transform(d, id = g * 1e5)), fitted(fit))
  # Pasted together, ("a:b", "c") and ("a", "b:c") would be one.
  d$u <- c("a:b", "a", letters[3:20])[d$g]
  d$v <- c("c", "b:c", letters[3:20])[d$g]
  fit <- count_glm(y ~ x + (1 | u:v), d)
  expect_near(predict(fit, unnamed_rows(d, 200:1)), rev(fitted(plain)))
  expect_equal(max(cluster_index(count_glm(y ~ x, d), ~ u:v)), 20)
  d$when <- as.POSIXct("2020-01-01", "UTC") + 3600 * d$g
  fit <- count_glm(y ~ x + (1 | when), d)
  attr(d$when, "tzone") <- "Etc/GMT-2"
  expect_near(predict(fit, d), fitted(plain))
})

test_that("a repeated hour, a fraction of a second and a level of NA are each an id", {
  night <- as.POSIXct("2020-10-25", "Europe/Berlin")
  for (id in list(night + 3600 * (d$g - 1), night + d$g / 4, addNA(factor(d$g, 2:20)))) {
    d$id <- id
    expect_near(predict(count_glm(y ~ x + (1 | id), d), d), fitted(plain))
  }
  d$id <- night + 43200 * (d$g %% 2)
  fit <- count_glm(y ~ factor(id), d)
  expect_near(predict(fit, d[11, ]), fitted(fit)[11])
  d$id <- c("", letters)[d$g]
  expect_noted(count_glm(y ~ x + (1 | id), d), "input", "blank")
})

test_that("labels with spaces between numbers are not taken for numbers", {
  d$plot <- paste(d$g %% 2, d$time %% 3)
  expect_silent(count_glm(y ~ plot, d))
  expect_silent(count_glm(y ~ paste(g %% 2, 100 + time), d))
  expect_noted(count_glm(y ~ size, transform(d, size = paste(time, "000"))), "input", "numeric")
})

test_that("64-bit ids keep all their digits", {
  skip_if_not_installed("bit64")
  d$id <- bit64::as.integer64("9007199254740992000") + d$g
  expect_near(predict(count_glm(y ~ x + (1 | id), d), d), fitted(plain))
})
