-- One row per measurand, stage, laboratory and entry: each score beside what it was scored against.
CREATE VIEW score_basis AS
WITH entries AS (
    SELECT *, 1 AS entry FROM scores
    UNION ALL BY NAME
    SELECT * EXCLUDE (method, instrument) FROM entry_scores WHERE entry > 1
),

targets AS (
    SELECT scheme, round, property, level, peer_by, peer_group, labs, assigned_value, u_assigned, sd_pt, action_low, action_high
    FROM peer_groups
    UNION ALL
    SELECT scheme, round, property, level, 'all', '', labs, assigned_value, u_assigned, sd_pt, action_low, action_high
    FROM assigned_values
)

SELECT e.*, t.labs, t.assigned_value, t.u_assigned, t.sd_pt, t.action_low, t.action_high
FROM entries AS e
LEFT JOIN targets AS t
    ON e.scheme = t.scheme AND e.round = t.round AND e.property = t.property AND e.level = t.level
    AND coalesce(e.peer_by, 'all') = t.peer_by AND coalesce(e.peer_group, '') = t.peer_group;

COMMENT ON VIEW score_basis IS
'One row per measurand, stage, laboratory and entry: each score beside what it was scored against.';
