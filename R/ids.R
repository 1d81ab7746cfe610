# Ids: the values that name groups, clusters, folds, sites, areas and a factor's levels. They are
# compared by value, whatever their type or encoding, and never by how they happen to print.

# Text in UTF-8. Bytes that are not UTF-8, and that the locale cannot read, are taken as Latin-1.
utf8_text <- function(x) {
  unmarked <- which(Encoding(x) %in% c("unknown", "bytes") & !is.na(x))
  bytes <- x[unmarked]
  Encoding(bytes) <- "unknown"
  text <- iconv(bytes, "UTF-8", "UTF-8")
  for (encoding in c("", "latin1")) {
    if (!anyNA(text)) break
    unread <- is.na(text)
    text[unread] <- iconv(bytes[unread], encoding, "UTF-8")
  }
  x[unmarked] <- text
  enc2utf8(x)
}

# Each id as text. A label depends on its own value alone, so 100000 is never "1e+05".
id_labels <- function(x) {
  if (is.factor(x)) return(utf8_text(levels(x))[x])
  x <- plain_column(x)
  if (is.character(x)) return(utf8_text(as.vector(x)))
  if (inherits(x, "POSIXt")) return(instant_labels(as.POSIXct(x)))
  if (!is.double(x) || is.object(x) && !inherits(x, "AsIs")) return(as.character(x))
  x <- as.vector(x)
  whole <- is.finite(x) & x == round(x)
  small <- whole & abs(x) <= .Machine$integer.max
  labels <- character(length(x))
  labels[small] <- as.character(as.integer(x[small]))
  labels[whole & !small] <- sprintf("%.0f", x[whole & !small])
  labels[!whole] <- as.character(x[!whole])
  replace(labels, is.na(x), NA)
}

# Date-times, with any fraction of a second, and with the zone in an hour that the clocks repeat.
instant_labels <- function(x) {
  clock <- function(x) format(x, "%Y-%m-%d %H:%M:%S")
  labels <- clock(x)
  repeated <- labels == clock(x - 3600) | labels == clock(x + 3600)
  fraction <- sub("[.]?0*$", "", substring(sprintf("%.6f", as.double(x) %% 1), 2L))
  labels <- paste0(labels, fraction, ifelse(repeated, format(x, " %Z"), ""))
  replace(sub(" 00:00:00$", "", labels), is.na(x), NA)
}

# The distinct ids, without NA, in an order that no locale or encoding changes.
distinct_ids <- function(x) {
  values <- unique(x)
  if (is.character(values)) values <- unique(utf8_text(values))
  values[order(values, na.last = NA, method = "radix")]
}

# The ids as a factor. A factor keeps the order of its levels.
as_ids <- function(x) {
  if (is.factor(x)) {
    labels <- utf8_text(levels(x))
    levels <- unique(labels)
    return(new_factor(match(labels, levels)[x], levels))
  }
  values <- distinct_ids(x)
  if (!is.character(x)) return(new_factor(match(x, values), make.unique(id_labels(values))))
  given <- unique(x)
  new_factor(match(utf8_text(given), values)[match(x, given)], values)
}

new_factor <- function(codes, levels) structure(codes, levels = levels, class = "factor")

# The combinations of two factors that occur, labelled as in "a:b".
cross_ids <- function(a, b) {
  pairs <- (as.double(a) - 1) * nlevels(b) + as.double(b) - 1
  kept <- sort(unique(pairs))
  first <- levels(a)[kept %/% nlevels(b) + 1]
  second <- levels(b)[kept %% nlevels(b) + 1]
  new_factor(match(pairs, kept), make.unique(paste(first, second, sep = ":")))
}

# Labels with their whole numbers written in one way: "01001", "1001.0" and "1.001e+03" are "1001".
# factor() writes midnight with or without its zeros, according to the other times.
number_keys <- function(labels) {
  labels <- sub(" 00:00:00$", "", labels)
  short <- grep("e+", labels, fixed = TRUE)
  found <- gregexpr("(?<![^:])[0-9](\\.[0-9]+)?e\\+[0-9]+(?![^:])", labels[short], perl = TRUE)
  regmatches(labels[short], found) <- lapply(
    regmatches(labels[short], found), function(number) id_labels(as.double(number))
  )
  gsub("(?<![^:]) *0*([0-9]+?)(\\.0+)? *(?![^:])", "\\1", labels, perl = TRUE)
}

# The place of each of `x` in `table`, or NA. A code matches with or without its leading zeros,
# unless that would make two ids one. It is an error if a number could be either of two codes.
match_ids <- function(x, table, name = "The id") {
  if (inherits(x, "POSIXt") && inherits(table, "POSIXt")) {
    return(match(as.double(x), as.double(table), incomparables = NA))
  }
  given <- unique(x)
  labels <- id_labels(given)
  known <- id_labels(table)
  place <- match(labels, known, incomparables = NA)
  # A number can be mistaken only among labels that are not all plain numbers.
  numbers <- is.numeric(x) && !is.numeric(table) && any(grepl("^0.|[^0-9]", known, perl = TRUE))
  if (numbers || any(is.na(place) & !is.na(labels))) {
    place <- match_by_number(labels, known, place, numbers, name)
  }
  place[match(x, given)]
}

# As match_ids(), among the levels of a factor, of which addNA() may have made NA one.
match_levels <- function(x, factor, name) {
  levels <- levels(factor)
  same_levels <- is.factor(x) && identical(levels(x), levels)
  level <- if (same_levels) as.integer(x) else match_ids(x, levels, name)
  if (anyNA(levels)) level[is.na(id_labels(x))] <- match(NA, levels)
  level
}

# Fills in the `place` of the `labels` that are among the `known` ones only as numbers. If they were
# stored as `numbers`, even one that has a place may have lost zeros.
match_by_number <- function(labels, known, place, numbers, name) {
  keys <- number_keys(labels)
  known_keys <- number_keys(known)
  distinct <- known_keys[!duplicated(known) & !is.na(known)]
  ambiguous <- (numbers | is.na(place)) & keys %in% distinct[duplicated(distinct)]
  if (any(ambiguous)) {
    first <- which.max(ambiguous)
    abort_input(
      backticked(name), " has ", labels[first], ", which could be any of ",
      quoted(unique(known[known_keys %in% keys[first]])), ". Give it as text, written as there."
    )
  }
  own <- keys[!duplicated(labels)]
  unmatched <- is.na(place) & !keys %in% own[duplicated(own)]
  place[unmatched] <- match(keys[unmatched], known_keys, incomparables = NA)
  place
}

# What is left of labels without the differences that are likely to be slips.
loose_keys <- function(labels) {
  keys <- gsub("[\\h\\v\\p{Cf}]+", " ", utf8_text(labels), perl = TRUE)
  # A space between digits tells "1 12" from "11 2".
  keys <- gsub("(?<![0-9]) | (?![0-9])", "", keys, perl = TRUE)
  keys <- sub("(?<=\\p{L})[.,;]$", "", keys, perl = TRUE)
  # East Asian keyboards type the Latin letters and the digits at full width.
  keys <- chartr(intToUtf8(0xff10:0xff5a), intToUtf8(0x30:0x7a), keys)
  keys <- sub("^0+(?=[0-9]+$)", "", keys, perl = TRUE)
  if (any(grepl("\\p{M}", keys, perl = TRUE))) keys <- without_accents(keys)
  # Case often tells short codes apart, such as "Aa" and "aa".
  words <- grepl("\\p{L}{3}", keys, perl = TRUE)
  replace(keys, words, tolower(keys[words]))
}

# An accent is either part of its letter, or a mark of its own that prints the same.
without_accents <- function(text) {
  accented <- c(0xe0:0xe5, 0xe7:0xef, 0xf1:0xf6, 0xf9:0xfd)
  plain <- "aaaaaaceeeeiiiinooooouuuuy"
  capitals <- accented - 0x20
  text <- chartr(intToUtf8(c(accented, capitals)), paste0(plain, toupper(plain)), text)
  gsub("\\p{M}", "", text, perl = TRUE)
}

# Those of the distinct `labels` that differ from another only in spaces, case, a last full stop,
# leading zeros or how a letter is stored. Like ones are side by side.
similar_ids <- function(labels) {
  # Plain words and numbers can differ so only in their case, and most labels are such.
  plain <- all(grepl("^[A-Za-z1-9][A-Za-z0-9]*\\z", labels, perl = TRUE, useBytes = TRUE))
  if (plain && !anyDuplicated(tolower(labels))) return(labels[0L])
  keys <- loose_keys(labels)
  alike <- keys %in% keys[duplicated(keys, incomparables = NA)]
  labels[alike][order(match(keys[alike], keys))]
}

# `what` they are taken as, such as "groups".
warn_if_similar_ids <- function(labels, name, what) {
  similar <- similar_ids(labels)
  if (length(similar) == 0L) return(invisible())
  warn(
    "input", backticked(name), " has ", quoted(similar, 6L), ", which differ only in spaces, ",
    "case, punctuation, leading zeros or encoding, and are taken as different ", what, ". If ",
    "they are the same, write them alike; `trimws()` removes stray spaces."
  )
}
