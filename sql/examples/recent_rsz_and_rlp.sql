-- What are the RSZ and RLP of each laboratory and property over the last four rounds only?
WITH recent AS (
    SELECT scheme, round
    FROM rounds
    QUALIFY position > max(position) OVER (PARTITION BY scheme) - 4
)

SELECT scheme, lab, property, count(z) AS scores, sum(z) / sqrt(count(z)) AS rsz, sqrt(avg(z * z)) AS rlp
FROM scores
JOIN recent USING (scheme, round)
WHERE z IS NOT NULL AND not_assessed IS NOT TRUE
GROUP BY scheme, lab, property
ORDER BY rlp DESC
LIMIT 20;
