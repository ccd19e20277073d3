-- One row per measurand, stage and laboratory that a test marked or that is left out: why, and its z.
CREATE VIEW outlier_record AS
WITH marked AS (
    SELECT scheme, round, property, level, stage, lab, mean, sd, verdict, retained, excluded_by
    FROM lab_stats
    WHERE verdict <> 'correct' OR NOT retained
),

tested AS (
    SELECT
        scheme, round, property, level, stage, lab,
        string_agg(test || ' ' || verdict, ', ' ORDER BY step) AS tests
    FROM outlier_tests
    WHERE verdict <> 'correct'
    GROUP BY ALL
)

SELECT
    scheme,
    round,
    position,
    date,
    property,
    level,
    stage,
    lab,
    marked.mean,
    sd,
    verdict,
    tests,
    retained,
    excluded_by,
    z,
    signal
FROM marked
JOIN rounds USING (scheme, round)
LEFT JOIN tested USING (scheme, round, property, level, stage, lab)
LEFT JOIN scores USING (scheme, round, property, level, stage, lab);

COMMENT ON VIEW outlier_record IS
'One row per measurand, stage and laboratory that a test marked or that is left out. Why, and its z.';
