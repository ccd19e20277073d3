-- After an action signal, how often is a laboratory satisfactory at every level in its next round?
WITH outcomes AS (
    SELECT scheme, round, property, lab, max(CASE signal WHEN 'action' THEN 2 WHEN 'warning' THEN 1 ELSE 0 END) AS worst
    FROM scores
    WHERE signal IS NOT NULL
    GROUP BY ALL
),

followed AS (
    SELECT scheme, worst, lead(worst) OVER (PARTITION BY scheme, property, lab ORDER BY position) AS next_worst
    FROM outcomes
    JOIN rounds USING (scheme, round)
)

SELECT scheme, count(*) AS actions_followed_up, avg((next_worst = 0)::INTEGER) AS share_recovered
FROM followed
WHERE worst = 2 AND next_worst IS NOT NULL
GROUP BY scheme
ORDER BY scheme;
