"""The words of headings and labels in English, Italian, French, Spanish, German and Portuguese, in folded form.

Years, sexes and codes as people write them are read here too.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    letters = "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def _set(phrases: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in phrases.split(","))


def _index(phrases: Mapping[str, str]) -> dict[str, str]:
    return {phrase: name for name, text in phrases.items() for phrase in _set(text)}


ROLES = _index(
    {
        "age": "age, ages, x, eta, edad, edades, alter, idade, idades, ardy, acy, agegrp, agegroup, altersgruppe, "
        "altersgruppen, altersjahr, altersjahre, lebensalter, grupo etario, faixa etaria, midage, age at death, "
        "alder, aldur, leeftijd, wiek, vek",
        "age end": "age end, end age, age to, to age, age upper, upper age",
        "width": "width, ageint, age int, age interval, age span, age grp span, agegrpspan, interval width, ampiezza, "
        "largeur, amplitud, breite, amplitude",
        "year": "year, years, yr, year1, time, time period, period, calendar year, reference date, date, anno, anni, "
        "periodo, annee, annees, periode, ano, anos, anio, jahr, jahre, zeitraum, kalenderjahr, ref date, year s, "
        "reference period, jaar, perioden, vuosi, tid, rok",
        "cohort": "cohort, birth cohort, year of birth, birth year, coorte, generazione, anno di nascita, cohorte, "
        "generation, annee de naissance, generacion, ano de nacimiento, kohorte, geburtsjahr, geburtsjahrgang, "
        "jahrgang, geracao, ano de nascimento",
        "sex": "sex, gender, sesso, genere, sexe, sexo, genero, geschlecht, geslacht, kjonn, kjønn, sukupuoli",
        "country": "country, geo, location, country or area, country name, region subregion country or area, "
        "geopolitical entity, major area region country or area, ref area, popname, paese, nazione, pays, pais, land, "
        "staat",
        "convention": "agedef, age def, age definition",
        "indicator": "demographic indicator, indicator, indic de, measure, variable, indicatore, "
        "funzioni biometriche, indicateur, indicador, indikator",
        "unit": "unit, units, uom, unit measure, unit of measure, unita, unite, unidad, einheit, unidade",
        "remark": "note, notes, footnote, footnotes, flag, flags, obs flag, obs status, conf status, comment, "
        "comments, remarks, index, split, sort order, sortorder, freq, dataflow, last update, open interval, "
        "flag and footnotes, time frequency, structure, structure id, structure name, openinterval, nota, notas, "
        "caution, remarque, anmerkung, bemerkung",
    }
)
AGE_WORDS = _set("age, ages, eta, edad, edades, alter, idade, idades, altersgruppe, altersjahren, etario, etaria")
YEARS = _set("years, anni, annees, ans, anos, jahre")
NOT_AN_AGE = _set("mean, median, average, media, medio, moyen, mediana, min, max, end, to, last, id, code, specific")
NUMBERS_DRAWS = _set("path, trajectory, simulation, sim, draw, sample, replicate, iteration, run, scenario")

MEASURE_WORDS = _index(
    {
        "asfr": "asfr, asfrs, tef,  fx, nfx, fertility, fertility rate, fertility rates, birth rate, birth rates, "
        "fecondita, tasso di fecondita, tassi di fecondita, tasso specifico di fecondita, "
        "tassi specifici di fecondita, quozienti di fecondita, fecondite, taux de fecondite, fecundidad, "
        "tasa de fecundidad, tasas de fecundidad, tasa especifica de fecundidad, tasas especificas de fecundidad, "
        "geburtenziffer, geburtenziffern, geburtenrate, fertilitatsrate, fruchtbarkeitsziffer, fertilitat, "
        "fecundidade, taxa de fecundidade, taxas de fecundidade, taxa especifica de fecundidade, "
        "taxas especificas de fecundidade",
        "mx": "asmr, asdr, death rate, death rates, deathrate, mortality rate, mortality rates, tasso di mortalita, "
        "tassi di mortalita, taux de mortalite, tasa de mortalidad, tasas de mortalidad, sterberate, sterberaten, "
        "sterbeziffer, sterbeziffern, mortalitatsrate, taxa de mortalidade, taxas de mortalidade",
        "qx": "probability of dying, probabilities of dying, probability of death, death probability, probdeath, "
        "probabilita di morte, quotient de mortalite, quotients de mortalite, probabilite de deces, "
        "probabilidad de muerte, probabilidad de morir, riesgo de muerte, sterbewahrscheinlichkeit, "
        "sterbewahrscheinlichkeiten, ausscheidewahrscheinlichkeit, "
        "probabilidade de morte, probabilidades de morte, quociente de mortalidade",
        "lx": "number of lives, left alive, survivors, surviving, survivorship, sopravviventi, survivants, survie, "
        "supervivientes, sobrevivientes, uberlebende, ueberlebende, sobreviventes",
        "survival_ratio": "survival ratio, survival ratios",
        "Lx": "pylived, person years lived, years lived, stationary population, anni vissuti, "
        "popolazione stazionaria, annees vecues, population stationnaire, anos vividos, poblacion estacionaria, "
        "durchlebte jahre, populacao estacionaria",
        "Tx": "totpylived, total person years lived",
        "dx": "numberdying, number dying, defunciones teoricas",
        "ex": "e0, life expectancy, expectation of life, lifexp, speranza di vita, esperance de vie, "
        "esperanza de vida, lebenserwartung, esperanca de vida, expectativa de vida",
        "births": "births, nasc,  live births, nati, nati vivi, nascite, naissances, naissances vivantes, "
        "nacimientos, nacidos vivos, geburten, lebendgeborene, geborene, nascimentos, nados vivos, nascidos vivos",
        "deaths": "fallecidos, fallecimientos, deaths, death, decessi, morti, deces, defunciones, muertes, "
        "sterbefalle, sterbefaelle, gestorbene, todesfalle, obitos, mortes",
        "exposure": "exposure, exposures, exposure to risk, population exposure, person years, woman years, "
        "population at risk, esposizione, esposti, anni persona, exposition, personnes annees, exposicion, "
        "anos persona, personenjahre, risikobevolkerung, exposicao, pessoas ano",
        "population": "populations, population, pop, nx, nnx, inhabitants, residents, popolazione, residenti, "
        "abitanti, habitants, poblacion, habitantes, bevolkerung, bevoelkerung, einwohner, populacao",
        "migration": "migration, net migration, net migrants, net number of migrants, saldo migratorio, "
        "solde migratoire, migracion neta, wanderungssaldo, migracao liquida",
        "sex_ratio": "srb, sex ratio, sex ratio at birth, rapporto dei sessi alla nascita, rapport de masculinite, "
        "razon de sexos, sexualproportion, razao de sexo",
        "weight": "weight, weights",
    }
)
SEX_WORDS = _index(
    {
        "female": "female, females, women, woman, girls, femmine, femmina, donne, femminile, femmes, femme, feminin, "
        "mujeres, mujer, femenino, frauen, weiblich, mulheres, mulher, feminino",
        "male": "male, males, men, boys, maschi, maschio, uomini, maschile, hommes, homme, masculin, hombres, hombre, "
        "varones, masculino, manner, maenner, mannlich, maennlich, homens, homem",
        "both": "both, both sexes, males and females, maschi e femmine, ambo i sessi, deux sexes, ambos sexos, ambos, "
        "ambos os sexos, beide geschlechter",
    }
)
TOTALS = _set(
    "tot, total, totals, all, persons, sum, subtotal, totale, totali, tutti, ensemble, tous, todos, insgesamt, gesamt, "
    "zusammen, summe"
)
RATES = _set("rate, rates, tasso, tassi, taux, tasa, tasas, ziffer, raten, taxa, taxas")
VALUES = _set(
    "value, values, obs, count, counts, number, valore, numero, valeur, nombre, effectif, valor, wert, anzahl"
)
FILLERS = _set(
    "of, the, at, in, by, for, per, age, specific, x, n, central, birth, mid, year, midyear, years, annual, combined, "
    "as, on, 1st, january, jan, july, resident, period, di, dei, della, alla, nascita, anni, eta, residente, media, "
    "de, des, du, la, a, l, par, naissance, ans, al, nacer, anos, por, edad, idade, ao, nascer, der, im, alter, jahre, "
    "jahren, altersspezifische, mittlere, durchschnittliche, person, people, units, d, estimate, "
    "estimates, estimated, registered, observation, aged, exact, given"
)
# These count only as a whole label, since some are other words in the six languages.
OTHER_SEX_WORDS = _index(
    {
        "female": "kvinnor, kvinder, kvinner, naiset, vrouwen, kobiety, zeny",
        "male": "man, mænd, menn, miehet, mannen, mezczyzni, muzi",
    }
)
GROUPS = _set("group, groups, grp, agegrp, agegroup, class, classe, classi, grupo, groupe, gruppe, altersgruppe, faixa")
# Words that make a figure something other than the measure that is named beside them.
DERIVED = re.compile(
    r"\b(percentage|percentual\w*|percent|pourcentage|porcentaje|anteil|share|proportion|distribu\w+|cumul\w+|"
    r"acumul\w+|kumul\w+|log|logarithm\w*|ln|density|growth|change|crude|total fertility|mean age|median age)\b"
)
# Words with which a heading only mentions a measure.
ABOUT = re.compile(
    r"\b(margin|errors?|se|sd|ci|confidence|lower|upper|low|high|variance|standard\w*|adjusted|ratio|index|excess|"
    r"rse|cv|variation|healthy|id|code|flag|status|note|notes|source|type|probabili\w+ (of|de|di) s\w+|px)\b"
)
STANDARD_ERROR = re.compile(
    r"\b(s ?e|(std?|standard|sampling) ?err(or)?s?|errore? (standard|estandar|tipico|de muestreo|campionario)|"
    r"erreurs? (types?|standard)|standardfehler|stichprobenfehler|erro padrao|standaardfout)\b"
)
RELATIVE_ERROR = re.compile(
    r"\b(rse|relse|c ?v|se r|(rel|relative) errors?|err(or|ore|eur|o) relativ[oe]|relativer fehler|"
    r"coef\w* (of |de |di )?var\w*|variationskoeffizient)\b"
)
RELATIVE = re.compile(r"\b(rel|relati[fv]\w*)\b")
# How an error was found says nothing of what it is.
OF_ERRORS = re.compile(r"\b(absolute|boot|bootstrap|jackknife|robust|linearized|design based|in|en|em|del|do|da)\b")
_FIRST = r"(?<!\d)1 ?(st|er|o|de)? ?"
DATES = {
    "1 January": rf"{_FIRST}(jan|gennaio|enero)|\bjan(uary)? ?1(st)?\b|demo pjan|population size (1 year|abridged)",
    "mid-year": rf"\bmid ?year|{_FIRST}(jul|juillet|luglio)|\bjuly ?1(st)?\b|\b30 (de )?(jun|juin|giugno)",
    "31 December": r"\b(31 ?(st|de)? (de[cz]|dic)|december 31|end of (the )?year)",
}
"""The day on which a population is counted."""
FOOTNOTE = re.compile(
    r"(?i)#(?!n/a|\S+[!?])|[*†©]|\(\w\)|(sources?|notes?|notas?|footnotes?|fonte|fuente|quelle|anmerkung|copyright)\b"
)


def _any_of(phrases: Mapping[str, str]) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(sorted(phrases, key=len, reverse=True))})\b")


MEASURE_PHRASE = _any_of(MEASURE_WORDS)
SEX_PHRASE = _any_of(SEX_WORDS)


def measures_in(folded: str) -> set[str]:
    return {MEASURE_WORDS[phrase] for phrase in MEASURE_PHRASE.findall(folded)}


def sexes_in(folded: str) -> set[str]:
    return {SEX_WORDS[phrase] for phrase in SEX_PHRASE.findall(folded)}


def own_name(name: str) -> str:
    """A file's name without its folders."""
    return re.split(r"[/\\]", name)[-1]


def date_within(text: str) -> str | None:
    found = [date for date, pattern in DATES.items() if re.search(pattern, fold(split_camel_case(text)))]
    return found[0] if len(found) == 1 else None


def without_code(text: str) -> str:
    """The label of a cell that gives a code as well, as `F:Females` does."""
    match = re.fullmatch(r"[A-Z0-9_+.-]+: ?(\S.*)", text)
    return match[1] if match else text


def split_camel_case(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)


YEAR = r"(?:1[5-9]|2[0-3])\d\d"
_PERIOD = re.compile(
    rf"(?:[xy]|yr)?({YEAR})(?:[.,]0+)?(?: ?(?:[-–—/_]|to) ?(\d{{4}}|\d\d))?"
    rf"(?: ?\*+)?(?: \[yr\d{{4}}\]| \([^)]{{1,3}}\)\d*)?"
)
_OF_SEXES = {"sex", "sexes", "gender", "genders", "persons"}
_INITIALS = {"f": "female", "w": "female", "m": "male", "h": "male", "t": "both", "b": "both", "hm": "both"}


@lru_cache(maxsize=4096)
def period(text: str) -> str | None:
    """A year or a span of years in its plain form, 1950 or 1950-1955; None if the text is neither."""
    match = _PERIOD.fullmatch(without_code(text).lower())
    if not match:
        return None
    return f"{match[1]}-{match[2]}" if match[2] else match[1]


def first_year(text: str) -> int | None:
    """The year in which a period, a span or a date begins."""
    years = re.findall(rf"(?<![\d.,]){YEAR}(?!\d)|(?<=\d\.){YEAR}$", text)
    return int(years[0]) if years and len(text) <= 30 else None


def sexes(labels: Sequence[str]) -> list[str | None]:
    """For each label, female, male, both or None. M is for mujeres or mulheres where it stands beside H."""
    folded = [fold(without_code(label)) for label in labels]
    initials = _INITIALS | ({"m": "female", "v": "male"} if {"h", "v"} & set(folded) and "f" not in folded else {})
    known = initials | OTHER_SEX_WORDS | SEX_WORDS
    return ["both" if _is_both_sexes(label) else known.get(label) for label in folded]


def _is_both_sexes(folded: str) -> bool:
    return bool(folded) and folded.split()[0] in TOTALS and set(folded.split()[1:]) <= _OF_SEXES


def sex_within(text: str) -> str | None:
    """The one sex that a longer text names."""
    named = sexes_in(fold(split_camel_case(text)))
    return named.pop() if len(named) == 1 else None


def whole_number(text: str) -> int | None:
    """The whole number that a label is, unless a leading zero shows it to be a code."""
    match = re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0)?", text)
    return int(match[1]) if match else None
