-- On which properties do laboratories get the most action signals?
SELECT scheme, property, count(*) AS scores, avg((signal = 'action')::INTEGER) AS share_action
FROM scores
WHERE stage = 'main' AND signal IS NOT NULL
GROUP BY scheme, property
ORDER BY share_action DESC, scheme, property
LIMIT 20;
