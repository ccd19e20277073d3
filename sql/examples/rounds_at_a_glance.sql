-- How large was each round, and how did it go?
SELECT scheme, round, date, labs, results, share_satisfactory, actions, alerts, errors
FROM round_overview
ORDER BY scheme, position;
