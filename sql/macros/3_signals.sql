-- What a row of scores tells a laboratory, as the terminal and the reports count it.
CREATE MACRO ilc_outlying(stage, signal, official) AS stage = 'main' AND signal IS NOT NULL AND NOT official;

CREATE MACRO ilc_beyond_uncertainty(stage, signal, official, zeta_signal, en_signal) AS
    stage = 'main'
    AND NOT ilc_outlying(stage, signal, official)
    AND (zeta_signal != 'satisfactory' OR en_signal = 'action');
