-- Which laboratories have the smallest share of satisfactory scores over the last four rounds?
WITH recent AS (
    SELECT *
    FROM lab_scorecard
    QUALIFY position > max(position) OVER (PARTITION BY scheme) - 4
)

SELECT scheme, lab, sum(scores)::BIGINT AS scores, sum(satisfactory) / sum(scores) AS share_satisfactory
FROM recent
GROUP BY scheme, lab
ORDER BY share_satisfactory, scheme, lab
LIMIT 20;
