# Runs irace once for tuning_irace.py, which does the runs. They talk through stdin and stdout.
suppressMessages(library(irace))
given <- commandArgs(trailingOnly = TRUE)  # the parameters, the instances, the runs and the seed
answers <- file("stdin", open = "r")

send <- function(words, configuration) {
  values <- Filter(Negate(is.na), as.list(configuration))
  cat("@", words, paste0(names(values), "=", unlist(values)), "\n")
  flush(stdout())
}

run <- function(experiment, scenario) {
  send(c("run", experiment$instance, experiment$seed), experiment$configuration)
  list(cost = as.numeric(readLines(answers, n = 1)))
}

elites <- irace(list(
  parameters = readParameters(text = given[1], digits = 8),
  instances = seq_len(as.integer(given[2])) - 1,
  maxExperiments = as.integer(given[3]),
  seed = as.integer(given[4]),
  targetRunner = run,
  logFile = "",
  quiet = TRUE
))
send("winner", elites[1, ])
