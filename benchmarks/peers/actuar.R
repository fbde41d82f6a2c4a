# Time actuar on Poisson(100) with lognormal(0, 2) claims, as run.py times the Python peers.

if (!requireNamespace("actuar", quietly = TRUE)) quit(status = 3)
suppressPackageStartupMessages(library(actuar))
arguments <- commandArgs(trailingOnly = TRUE)
work <- arguments[1]
size <- as.integer(arguments[2])
span <- as.numeric(arguments[3])

run <- function() {
  if (work == "simulation") {
    set.seed(1)
    return(aggregateDist(
      "simulation", nb.simul = size,
      model.freq = expression(year = rpois(100)), model.sev = expression(year = rlnorm(0, 2))
    ))
  }
  masses <- discretize(plnorm(x, 0, 2), from = 0, to = span * size, step = span, method = "rounding")
  # It warns that the grid ends before the distribution does.
  suppressWarnings(aggregateDist(
    "recursive", model.freq = "poisson", lambda = 100, model.sev = masses, x.scale = span,
    maxit = size - 1
  ))
}

best <- c(Inf, Inf)
for (turn in seq_len(as.integer(arguments[4]))) {
  taken <- system.time(result <- run())
  if (taken[["elapsed"]] < best[1]) best <- c(taken[["elapsed"]], sum(taken[1:2]))
}
answer <- if (work == "simulation") knots(result) else result(span * (seq_len(size) - 1))
writeBin(as.double(answer), arguments[5])
cat(format(packageVersion("actuar")), best, "\n")
