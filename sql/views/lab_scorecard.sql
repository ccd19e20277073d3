-- One row per scheme, round and laboratory with a z: its signals, alarms and alerts over all properties.
CREATE VIEW lab_scorecard AS
WITH signals AS (
    SELECT
        scheme,
        round,
        lab,
        count(*) AS scores,
        count(*) FILTER (WHERE signal = 'satisfactory') AS satisfactory,
        count(*) FILTER (WHERE signal = 'warning') AS warnings,
        count(*) FILTER (WHERE signal = 'action') AS actions,
        avg(greatest(-3, least(3, z))) AS z_mean,
        max(abs(z)) AS largest_abs_z
    FROM scores
    WHERE z IS NOT NULL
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
    satisfactory / scores AS share_satisfactory,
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
'One row per scheme, round and laboratory with a z. Its signals, alarms and alerts over all properties.';
