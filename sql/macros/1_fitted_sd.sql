-- fitted_sd(model, a, b, level): The standard deviation that a row of level_fits gives at a level, unchecked.
CREATE MACRO fitted_sd(model, a, b, level) AS
CASE model
    WHEN 'proportional' THEN b * level
    WHEN 'linear' THEN a + b * level
    WHEN 'variance' THEN sqrt(a * a + b * level * b * level)
    WHEN 'log' THEN CASE WHEN level > 0 THEN pow(10, a + b * log10(level)) END
END;
