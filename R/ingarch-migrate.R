# INGARCH fits that earlier releases saved.

ingarch_from_version_2 <- function(fit) fit
