-- One row per scheme, round and laboratory with a score: its signals, alarms and alerts over all properties.
CREATE VIEW lab_scorecard AS
WITH signals AS (
    SELECT
        scheme,
        round,
        lab,
        count(*) AS scores,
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
        ) AS share_satisfactory,
        avg(greatest(-3, least(3, z))) FILTER (WHERE z IS NOT NULL AND not_assessed IS NOT TRUE) AS z_mean,
        max(abs(z)) FILTER (WHERE not_assessed IS NOT TRUE) AS largest_abs_z
    FROM scores
    WHERE z IS NOT NULL OR signal IS NOT NULL
    GROUP BY scheme, round, lab
),

alarms AS (
    SELECT
        scheme,
        round,
        lab,
        count(*) AS properties,
        count(*) FILTER (WHERE bias_alarm) AS bias_alarms,
        count(*) FILTER (WHERE scatter_alarm) AS scatter_alarms
    FROM lab_trends
    GROUP BY scheme, round, lab
),

listed AS (
    SELECT scheme, round, lab, count(*) AS alerts
    FROM lab_alerts
    GROUP BY scheme, round, lab
)

SELECT
    scheme,
    round,
    position,
    date,
    lab,
    properties,
    scores,
    satisfactory,
    warnings,
    actions,
    outlying,
    not_assessed,
    beyond_uncertainty,
    share_satisfactory,
    z_mean,
    largest_abs_z,
    bias_alarms,
    scatter_alarms,
    coalesce(alerts, 0) AS alerts
FROM signals
JOIN rounds USING (scheme, round)
LEFT JOIN alarms USING (scheme, round, lab)
LEFT JOIN listed USING (scheme, round, lab);

COMMENT ON VIEW lab_scorecard IS
'One row per scheme, round and laboratory with a score. Its signals, alarms and alerts over all properties.';
