# The groups of fields that the package states, as R/fit-fields.R describes them.
field_groups <- local({
  space <- asNamespace("tallyfit")
  candidates <- mget(ls(space, pattern = "_fields$"), space)
  Filter(function(x) is.character(x) && !is.null(names(x)), candidates)
})

fit_fields <- unlist(unname(field_groups))
