# Times deSolve's dede with compiled models, at each tolerance given as an
# argument. Prints: workload, method, tolerance, seconds, final state.

dir.create("work", showWarnings = FALSE)
stopifnot(file.copy("desolve_models.c", "work", overwrite = TRUE))
setwd("work")
stopifnot(system2("R", "CMD SHLIB desolve_models.c", stdout = FALSE) == 0)
dyn.load(paste0("desolve_models", .Platform$dynlib.ext))

#' The final state of one run.
#' @param workload list with `model` (character), `start` (numeric vector),
#'   `end` (number) and `lag` (number).
#' @param method character, the name of an integrator.
#' @param interpolation integer, 1 for Hermite or 2 for the integrator's own.
#' @param tolerance number, both relative and absolute.
#' @return numeric vector.
final_state <- function(workload, method, interpolation, tolerance) {
  result <- deSolve::dede(
    workload$start, c(0, workload$end), workload$model, NULL,
    method = method, dllname = "desolve_models", initfunc = NULL,
    rtol = tolerance, atol = tolerance, maxsteps = 1e7, hmax = workload$lag,
    control = list(interpol = interpolation, mxhist = 2000)
  )
  result[nrow(result), -1]
}

#' The least time of repeated calls.
#' @param work function of no arguments.
#' @return number, in seconds.
least_time <- function(work) {
  once <- function(round) {
    start <- Sys.time()
    work()
    as.numeric(Sys.time() - start, units = "secs")
  }
  min(vapply(1:15, once, numeric(1)))
}

workloads <- list(
  W1 = list(model = "mackey_glass", start = 1.2, end = 500, lag = 17),
  W2 = list(model = "zhou", start = c(1, 0.1, 0.5), end = 300, lag = 1.8)
)
cases <- expand.grid(
  tolerance = as.numeric(commandArgs(trailingOnly = TRUE)),
  method = c("lsoda", "adams"), interpolation = 1:2, name = names(workloads),
  stringsAsFactors = FALSE
)
for (row in seq_len(nrow(cases))) {
  case <- cases[row, ]
  work <- function() {
    final_state(
      workloads[[case$name]], case$method, case$interpolation, case$tolerance
    )
  }
  state <- tryCatch(work(), error = function(cause) NULL)
  if (!is.null(state)) {
    label <- paste0(case$method, "/interpol=", case$interpolation)
    numbers <- sprintf("%.17g", c(case$tolerance, least_time(work), state))
    cat(case$name, label, numbers, "\n")
  }
}
