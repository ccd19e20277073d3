-- Internal. A macro's arguments are pasted into its body, where a caller's column called `scheme` or `a`
-- would be taken for that of level_fits. So every name that the lookups below can see starts with ilc_.
CREATE MACRO ilc_supported_fits() AS TABLE
SELECT
    fit.scheme AS ilc_scheme,
    fit.property AS ilc_property,
    fit.measure AS ilc_measure,
    fit.model AS ilc_model,
    fit.best AS ilc_best,
    fit.a AS ilc_a,
    fit.b AS ilc_b,
    fit.factor AS ilc_factor,
    fit.level_low AS ilc_low,
    fit.level_high AS ilc_high
FROM level_fits AS fit
WHERE fit.round IS NULL AND fit.verdict <> 'rejected';

CREATE MACRO ilc_expected(scheme, property, measure, level, only_log, as_limit) AS (
    SELECT max(fitted_sd(ilc_model, ilc_a, ilc_b, level) * CASE WHEN as_limit THEN ilc_factor ELSE 1 END)
    FROM ilc_supported_fits()
    WHERE ilc_scheme = scheme
        AND ilc_property = property
        AND ilc_measure = measure
        AND CASE WHEN only_log THEN ilc_model = 'log' ELSE ilc_best END
        AND level BETWEEN ilc_low AND ilc_high
);

-- expected_sd(scheme, property, measure, level): s_r, s_Rw or s_R from the best fit over all rounds.
CREATE MACRO expected_sd(scheme, property, measure, level) AS
ilc_expected(scheme, property, measure, level, false, false);

-- expected_repeatability(scheme, property, level): The limit r from the best fit over all rounds.
CREATE MACRO expected_repeatability(scheme, property, level) AS
ilc_expected(scheme, property, 'repeatability', level, false, true);

-- expected_reproducibility(scheme, property, level): The limit R from the best fit over all rounds.
CREATE MACRO expected_reproducibility(scheme, property, level) AS
ilc_expected(scheme, property, 'reproducibility', level, false, true);

-- expected_sd_pt(scheme, property, level): s_R from the log fit over all rounds, as scoring from history uses.
CREATE MACRO expected_sd_pt(scheme, property, level) AS
ilc_expected(scheme, property, 'reproducibility', level, true, false);
