# Poisson Lee-Carter by gnm, from the start that an SVD gives. Prints seconds and the deviance.
suppressMessages(library(gnm))
cells <- read.csv(commandArgs(TRUE)[1])
logs <- xtabs(log(deaths / exposure) ~ age + year, cells)
first <- svd(logs - rowMeans(logs), 1, 1)
start <- c(rowMeans(logs), first$u, first$d[1] * first$v)
cells$age <- factor(cells$age)
cells$year <- factor(cells$year)
fit_once <- function() {
  seconds <- system.time(fit <- suppressWarnings(gnm(
    deaths ~ -1 + age + Mult(age, year), offset = log(exposure), family = poisson, data = cells,
    start = start, verbose = FALSE
  )))[["elapsed"]]
  c(seconds, deviance(fit))
}
runs <- replicate(3, fit_once())
cat(min(runs[1, ]), format(runs[2, 1], digits = 12))
