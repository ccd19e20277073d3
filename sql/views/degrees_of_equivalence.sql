-- One row per measurand and laboratory of a key comparison: its degree of equivalence, as tables print it.
CREATE VIEW degrees_of_equivalence AS
SELECT scheme, round, property, level, lab, mean, weight, d, 2 * u_d AS expanded_u_d, en, signal
FROM scores
WHERE d IS NOT NULL AND stage = 'main';

COMMENT ON VIEW degrees_of_equivalence IS
'One row per measurand and laboratory of a key comparison: d, its expanded uncertainty for k = 2, and En.';
