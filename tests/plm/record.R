# Records plm's pcdtest, pcce and cipstest on bundled countries. From the project's root:
#   Rscript tests/plm/record.R
library(plm)
pwt <- read.csv("panelcoint/datasets/pwt.csv.gz")
pwt <- pwt[pwt$country < "C", c("country", "year", "log_cons", "log_gdp", "investment")]
model <- log_cons ~ log_gdp + investment
rows <- list()
add <- function(first, name, value) {
  rows[[length(rows) + 1]] <<- data.frame(first, name, value = unname(value))
}
for (first in c(1950, 1990)) { # unbalanced, then balanced
  data <- pdata.frame(pwt[pwt$year >= first, ], c("country", "year"))
  for (test in c("cd", "lm", "sclm")) {
    add(first, paste("residuals", test), pcdtest(model, data, test = test)$statistic)
    add(first, paste("variable", test), pcdtest(data$investment, test = test)$statistic)
  }
  for (method in c("mg", "p")) {
    fit <- pcce(model, data, model = method)
    add(first, paste(method, "params"), coef(fit))
    add(first, paste(method, "bse"), sqrt(diag(vcov(fit))))
  }
  for (type in c("none", "drift", "trend")) {
    test <- suppressWarnings(cipstest(data$log_gdp, lags = 2, type = type))
    add(first, paste("cips", type), test$statistic)
  }
  growth <- diff(data$log_gdp)
  for (truncated in c(FALSE, TRUE)) {
    test <- suppressWarnings(cipstest(growth, 1, "drift", truncated = truncated))
    add(first, paste("cips growth", truncated), test$statistic)
  }
}
write.csv(do.call(rbind, rows), "tests/plm/recorded.csv", row.names = FALSE, quote = FALSE)
