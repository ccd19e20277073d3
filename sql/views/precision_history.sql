-- One row per measurand with precision estimates: s_r and s_R beside what the best fit over all rounds expects.
CREATE VIEW precision_history AS
WITH fits AS (
    SELECT scheme, property, measure, model, a, b, level_low, level_high, unit
    FROM level_fits
    WHERE round IS NULL AND best AND verdict <> 'rejected'
),

expected AS (
    SELECT
        found.scheme,
        found.round,
        found.property,
        found.level,
        max(fitted_sd(model, a, b, mean)) FILTER (WHERE measure = 'repeatability') AS expected_sd_repeatability,
        max(fitted_sd(model, a, b, mean)) FILTER (WHERE measure = 'reproducibility')
            AS expected_sd_reproducibility
    FROM precision_estimates AS found
    JOIN fits USING (scheme, property)
    WHERE mean BETWEEN level_low AND level_high AND coalesce(found.unit = fits.unit, true)
    GROUP BY ALL
)

SELECT
    scheme,
    round,
    position,
    date,
    property,
    level,
    unit,
    labs,
    mean,
    sd_repeatability,
    sd_reproducibility,
    cv_reproducibility,
    expected_sd_repeatability,
    expected_sd_reproducibility,
    sd_repeatability / expected_sd_repeatability AS repeatability_ratio,
    sd_reproducibility / expected_sd_reproducibility AS reproducibility_ratio
FROM precision_estimates
JOIN rounds USING (scheme, round)
LEFT JOIN expected USING (scheme, round, property, level);

COMMENT ON VIEW precision_history IS
'One row per measurand with precision estimates. s_r and s_R beside what the best fit over all rounds expects.';
