-- One row per scheme and round: its size, its signals and what needs attention.
CREATE VIEW round_overview AS
WITH cells AS (
    SELECT
        scheme,
        round,
        count(DISTINCT lab) AS labs,
        sum(n)::BIGINT AS results,
        count(*) FILTER (WHERE NOT retained) AS cells_left_out
    FROM lab_stats
    GROUP BY scheme, round
),

measured AS (
    SELECT scheme, round, count(DISTINCT property) AS properties, count(*) AS measurands
    FROM assigned_values
    GROUP BY scheme, round
),

signals AS (
    SELECT
        scheme,
        round,
        count(*) FILTER (WHERE z IS NOT NULL OR signal IS NOT NULL) AS scores,
        count(*) FILTER (WHERE official AND signal = 'satisfactory') AS satisfactory,
        count(*) FILTER (WHERE official AND signal = 'warning') AS warnings,
        count(*) FILTER (WHERE official AND signal = 'action') AS actions,
        count(*) FILTER (WHERE ilc_outlying(stage, signal, official)) AS outlying,
        count(*) FILTER (WHERE not_assessed) AS not_assessed,
        count(*) FILTER (
            WHERE ilc_beyond_uncertainty(stage, signal, official, zeta_signal, en_signal)
        ) AS beyond_uncertainty,
        avg((official AND signal = 'satisfactory')::INTEGER) FILTER (
            WHERE stage = 'main' AND signal IS NOT NULL
        ) AS share_satisfactory
    FROM scores
    GROUP BY scheme, round
),

listed AS (
    SELECT scheme, round, count(*) AS alerts
    FROM lab_alerts
    GROUP BY scheme, round
),

held AS (
    SELECT scheme, round, count(*) AS errors
    FROM findings
    WHERE severity = 'error'
    GROUP BY scheme, round
)

SELECT
    scheme,
    round,
    position,
    date,
    protocol,
    coalesce(labs, 0) AS labs,
    coalesce(properties, 0) AS properties,
    coalesce(measurands, 0) AS measurands,
    coalesce(results, 0) AS results,
    coalesce(cells_left_out, 0) AS cells_left_out,
    coalesce(scores, 0) AS scores,
    coalesce(satisfactory, 0) AS satisfactory,
    coalesce(warnings, 0) AS warnings,
    coalesce(actions, 0) AS actions,
    coalesce(outlying, 0) AS outlying,
    coalesce(not_assessed, 0) AS not_assessed,
    coalesce(beyond_uncertainty, 0) AS beyond_uncertainty,
    share_satisfactory,
    coalesce(alerts, 0) AS alerts,
    coalesce(errors, 0) AS errors
FROM rounds
LEFT JOIN cells USING (scheme, round)
LEFT JOIN measured USING (scheme, round)
LEFT JOIN signals USING (scheme, round)
LEFT JOIN listed USING (scheme, round)
LEFT JOIN held USING (scheme, round);

COMMENT ON VIEW round_overview IS
'One row per scheme and round. Its size, its signals and what needs attention.';
