-- What r, R and sd_pt should a new material in the middle of each property's range have?
WITH materials AS (
    SELECT scheme, property, unit, sqrt(level_low * level_high) AS level
    FROM level_fits
    WHERE round IS NULL AND measure = 'reproducibility' AND model = 'log'
)

SELECT
    *,
    expected_repeatability(scheme, property, level) AS repeatability_limit,
    expected_reproducibility(scheme, property, level) AS reproducibility_limit,
    expected_sd_pt(scheme, property, level) AS sd_pt
FROM materials
ORDER BY scheme, property;
