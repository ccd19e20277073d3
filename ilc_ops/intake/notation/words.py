"""The words that laboratories use, in English, German, French, Spanish and Czech.

All are written as `plain` leaves them: lower case, without accents or punctuation.
"""

import re
import unicodedata
from functools import lru_cache

from ilc_ops.model.keys import MAIN, PRETEST


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    """Only the words and numbers of a text: `Résultat_1` is `resultat 1`."""
    letters = unicodedata.normalize("NFKD", text.replace("x̄", "xbar").replace("º", "°")).casefold()
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare))


def listed(text: str) -> frozenset[str]:
    return frozenset(" ".join(word.split()) for word in text.split(","))


_FIELDS = {
    "round": """round, pt round, campaign, runde, ringversuch, rv, campagne, tour, ronda, campana, kolo""",
    "property": """property, analyte, measurand, parameter, element, determinand, characteristic, compound,
        component, substance, test, analyt, messgrosse, merkmal, eigenschaft, kenngrosse, prufmerkmal,
        propriete, mesurande, parametre, grandeur, propiedad, analito, mensurando, parametro, elemento,
        magnitud, vlastnost, ukazatel, parametr, velicina, merena velicina, prvek""",
    "level": """level, sample, material, specimen, test item, item, probe, niveau, stufe, prufgegenstand,
        echantillon, materiau, muestra, nivel, vzorek, vzorku, uroven, hladina""",
    "stage": "stage, phase, etape, etapa, fase, faze",
    "lab": """lab, laboratory, participant, labcode, labid, labno, labor, laboratorium, teilnehmer, laborcode,
        labornummer, labornr, teilnehmernummer, pruflabor, laboratoire, labo, laboratorio, participante,
        laborator, laboratore, ucastnik, ucastnika""",
    "day": "day, tag, messtag, jour, dia, den",
    "replicate": """replicate, rep, repl, repeat, repetition, replication, run, trial, aliquot, portion,
        wiederholung, wdh, replikat, replique, replicat, essai, replica, repeticion, opakovani""",
    "value": """value, result, measurement, reading, determination, test result, measured value,
        reported value, reported result, lab result, final result, concentration, conc, wert,
        messwert, ergebnis,
        einzelwert, messergebnis, prufergebnis, messung, bestimmung, gehalt, konzentration, valeur, resultat,
        mesure, valeur mesuree, teneur, valor, resultado, medida, medicion, valor medido, concentracion,
        hodnota, vysledek, mereni, stanoveni, namerena hodnota, koncentrace""",
    "censored": "censored, qualifier, sign, vorzeichen",
    "mean": """mean, average, avg, xbar, mean value, lab mean, mittelwert, mittel, mw, durchschnitt, moyenne,
        moy, media, promedio, prumer""",
    "sd": """sd, stdev, std, std dev, st dev, stddev, standard deviation, standardabweichung, stabw, stdabw,
        ecart type, desviacion estandar, desviacion tipica, smerodatna odchylka, sm odch""",
    "n": """n, count, number of results, number of replicates, no of results, anzahl, nombre de resultats,
        effectif, numero de resultados, pocet""",
    "unit": "unit, units, uom, einheit, masseinheit, unite, unites, unidad, unidades, jednotka, jednotky",
    "expanded_uncertainty": """expanded uncertainty, uncertainty, u, measurement uncertainty, unsicherheit,
        messunsicherheit, erweiterte messunsicherheit, erweiterte unsicherheit, incertitude,
        incertitude elargie, incertidumbre, incertidumbre expandida, nejistota, rozsirena nejistota""",
    "coverage_factor": """coverage factor, k, k factor, erweiterungsfaktor, facteur d elargissement,
        factor de cobertura, koeficient rozsireni""",
    "method": "method, technique, test method, methode, verfahren, prufverfahren, metodo, metoda",
    "date": """date, test date, analysis date, date of analysis, measurement date, datum, messdatum,
        prufdatum, date d analyse, fecha, fecha de analisis, datum mereni""",
    "remark": """remark, remarks, comment, comments, note, notes, bemerkung, bemerkungen, kommentar, notiz,
        remarque, remarques, commentaire, commentaires, observaciones, comentario, comentarios, nota,
        poznamka, poznamky""",
    # Columns beside the results that are known not to be results or keys.
    "aside": """id, index, no, nr, row, unnamed 0, operator, analyst, instrument, country,
        bottle, vial, sample weight, einwaage, status, signature,
        time, median, min, max, minimum, maximum, range, cv, rsd, vk, variance, sum, difference, diff, bias,
        deviation, z, z score, zeta, score, lod, loq, detection limit, target, target value, nominal,
        assigned value, reference value, certified value, standard uncertainty, standard error, statistics,
        source file, source sheet, source row, reported unit, richtwert, richtwerte, sollwert, kenndaten,
        spannweite, prufer, varianz, summe, mediane, etendue, valeur cible, mediana, rango, rozpeti""",
}
PLURAL_RESULTS = listed(
    """values, results, test results, replicates, measurements, readings, determinations, werte, messwerte,
    einzelwerte, ergebnisse, valeurs, resultats, mesures, valores, resultados, hodnoty, vysledky"""
)
FIELDS = (
    {word: field for field, words in _FIELDS.items() for word in listed(words)}
    | dict.fromkeys(PLURAL_RESULTS, "value")
    | dict.fromkeys(listed("labs, laboratories, participants, labore, laboratoires, laboratorios"), "lab")
    | dict.fromkeys(listed("samples, materials, levels, proben, echantillons, muestras, vzorky"), "level")
    | dict.fromkeys(listed("properties, analytes, parameters, elements, measurands"), "property")
)

# `Lab code`, `Code du laboratoire` and `Labor-Nr.` are all the laboratory.
CODE_WORDS = listed(
    "code, id, no, nr, n, num, number, nummer, numero, codigo, kod, cislo, c, de, du, del, d, l"
)
NAME_WORDS = listed("name, nom, nombre, nazev, bezeichnung")

STAGES = dict.fromkeys(listed("main, client, clients"), MAIN) | dict.fromkeys(
    listed("pretest, pre test"), PRETEST
)

# What R, pandas and databases write for an empty cell. Case matters: nA is a unit.
NULLS = frozenset(("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "none"))
MISSING = listed(
    """na, n a, nan, null, none, nil, missing, not tested, not measured, not analysed, not analyzed, nt, n t,
    not determined, not reported, nr, n r, no result, no data, not available, not applicable, not done, n m,
    k a, n b, entfallt, fehlt, nicht bestimmt, nicht gemessen, nicht gepruft, keine angabe, non mesure,
    non teste, non determine, non analyse, manquant, s o, no medido, no analizado, no ensayado, sin dato,
    sin datos, no determinado, nemereno, nestanoveno, netestovano, chybi"""
)
# These say that the result is small, not that there is none: leaving them out would raise the mean.
BELOW_LIMIT = listed(
    """nd, n d, not detected, bdl, bql, lod, loq, dl, lq, ld, mdl, n n, nwg, bg, nicht nachweisbar,
    non detecte, no detectado, trace, traces"""
)

SHEET_WORDS = listed(
    """sheet, table, data, tabelle, blatt, daten, feuil, feuille, donnees, hoja, datos, list, export, form,
    copy, old, new, final, input, raw"""
)

MONTHS = {
    word: number
    for number, words in enumerate(
        (
            "jan, january, januar, janv, janvier, ene, enero, leden, ledna",
            "feb, february, februar, fevr, fevrier, febrero, unor, unora",
            "mar, march, mrz, marz, mars, marzo, brezen, brezna",
            "apr, april, avr, avril, abr, abril, duben, dubna",
            "may, mai, mayo, kveten, kvetna",
            "jun, june, juni, juin, junio, cerven, cervna",
            "jul, july, juli, juil, juillet, julio, cervenec, cervence",
            "aug, august, aout, ago, agosto, srpen, srpna",
            "sep, sept, september, septembre, septiembre, zari",
            "oct, october, okt, oktober, octobre, octubre, rijen, rijna",
            "nov, november, novembre, noviembre, listopad, listopadu",
            "dec, december, dez, dezember, decembre, dic, diciembre, prosinec, prosince",
        ),
        1,
    )
    for word in listed(words)
}


def field_of(text: str) -> str | None:
    """The field that a heading or label names, if it names one."""
    words = plain(text)
    if words in FIELDS:
        return FIELDS[words]
    core = " ".join(word for word in words.split() if word not in CODE_WORDS and word not in NAME_WORDS)
    field = FIELDS.get(core)
    # `Sample C` and `Lab D` are names, although C and D can stand for "number" and "of".
    is_key = field in ("round", "property", "level", "lab", "day", "replicate", "method")
    return field if is_key and not re.search(r"\W[CDLN]$", text.strip()) else None
