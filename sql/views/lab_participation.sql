-- One row per scheme and laboratory that has reported: when it joined, and how regular and punctual it is.
CREATE VIEW lab_participation AS
WITH attended AS (
    SELECT
        scheme,
        lab,
        count(*) AS rounds_reported,
        count(*) FILTER (WHERE status = 'late') AS rounds_late,
        arg_min(round, position) AS first_round,
        arg_max(round, position) AS last_round,
        min(position) AS first_position,
        max(position) AS last_position
    FROM participation
    JOIN rounds USING (scheme, round)
    WHERE results > 0
    GROUP BY scheme, lab
),

declined AS (
    SELECT scheme, lab, count(*) AS rounds_declined
    FROM participation
    JOIN rounds USING (scheme, round)
    JOIN attended USING (scheme, lab)
    WHERE status = 'not tested' AND position > first_position
    GROUP BY scheme, lab
),

newest AS (
    SELECT scheme, max(position) AS newest_position
    FROM rounds
    GROUP BY scheme
)

SELECT
    scheme,
    lab,
    first_round,
    last_round,
    rounds_reported,
    rounds_late,
    coalesce(rounds_declined, 0) AS rounds_not_tested,
    newest_position - first_position + 1 - rounds_reported - rounds_not_tested AS rounds_missed,
    newest_position - last_position AS rounds_since_last
FROM attended
LEFT JOIN declined USING (scheme, lab)
JOIN newest USING (scheme);

COMMENT ON VIEW lab_participation IS
'One row per scheme and laboratory that has reported. When it joined, and how regular and punctual it is.';
