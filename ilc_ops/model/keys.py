"""The columns that identify things. Keys are text, but for `day` and `replicate`."""

ROUND = ("scheme", "round")
PROPERTY = (*ROUND, "property")
MEASURAND = (*PROPERTY, "level")
CELL = (*MEASURAND, "stage", "lab")
SET = (*CELL, "day")
RESULT = (*SET, "replicate")

MAIN = "main"
PRETEST = "pretest"
