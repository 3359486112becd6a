# Records urca's ca.jo for three bundled countries. From the project's root:
#   Rscript tests/urca/johansen.R
library(urca)
pwt <- read.csv("panelcoint/datasets/pwt.csv.gz")
rows <- list()
for (country in c("FRA", "JPN", "USA")) for (ecdet in c("none", "const", "trend")) {
  x <- pwt[pwt$country == country & pwt$year >= 1960, c("log_cons", "log_gdp", "investment")]
  trace <- ca.jo(x, "trace", ecdet, K = 3, spec = "transitory")
  maxeig <- ca.jo(x, "eigen", ecdet, K = 3, spec = "transitory")
  values <- list(
    trace = rev(trace@teststat), maxeig = rev(maxeig@teststat),
    beta = trace@V[1:3, 1], alpha = trace@W[, 1]
  )
  for (name in names(values)) {
    rows[[length(rows) + 1]] <- data.frame(country, ecdet, name, t(unname(values[[name]])))
  }
}
write.csv(do.call(rbind, rows), "tests/urca/johansen.csv", row.names = FALSE, quote = FALSE)
