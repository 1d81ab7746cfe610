# Fits of counts in space and time that earlier releases saved.

# Version 2 anchored no piece of a map, as if all of it were the mainland.
latent_from_version_2 <- function(fit) {
  if (!has_field_on_graph(fit)) return(fit)
  fit$mainland <- rep(TRUE, nrow(fit$places))
  fit$notes <- c(fit$notes, unanchored_note(fit))
  fit
}

# Internal refits keep such a fit's precision, so that their likelihoods compare with its own. They
# keep this note with it.
unanchored_note <- function(fit) {
  if (!has_field_on_graph(fit) || !all(fit$mainland) || max(site_pieces(fit)) == 1L) return(NULL)
  new_note(
    "outdated", "This fit was saved by tallyfit 0.2.0, whose field can vary without bound on ",
    "islands and other small pieces of a map, and so give absurd predictions there. Fit it again ",
    "with `update()`."
  )
}
