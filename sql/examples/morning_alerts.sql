-- What should I look at in each scheme's newest round?
WITH newest AS (
    SELECT scheme, arg_max(round, position) AS round FROM rounds GROUP BY scheme
)

SELECT scheme, round, rank, new, message
FROM lab_alerts
JOIN newest USING (scheme, round)
ORDER BY scheme, rank;
