# The peer of test_pooling.py, on made-up regions. Run here: Rscript regions.R
library(lme4)
data <- read.csv("regions.csv")
data$x <- (data$age + 0.5 - 60) / 10
small <- glmer(deaths ~ x + (x | region), data, poisson, offset = log(exposure))
large <- update(small, . ~ . + deprivation)
print(packageVersion("lme4"))
print(coef(summary(large)), digits = 5)
print(VarCorr(large), digits = 4)
print(anova(small, large)$Chisq[2])
print(head(coef(large)$region, 4), digits = 5)
