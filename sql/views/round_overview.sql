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
        count(z) AS scores,
        count(*) FILTER (WHERE signal = 'warning') AS warnings,
        count(*) FILTER (WHERE signal = 'action') AS actions,
        avg((signal = 'satisfactory')::INTEGER) AS share_satisfactory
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
    coalesce(warnings, 0) AS warnings,
    coalesce(actions, 0) AS actions,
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
